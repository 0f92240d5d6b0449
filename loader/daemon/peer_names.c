#include "daemon/peer_names.h"

#include "daemon/daemon.h"
#include "state/saved_names.h"

struct name_lookup {
	struct host_lookup lookup;
	struct peer_names *names;
	LIST_ENTRY(name_lookup) siblings;
};

static void on_lookup_done(struct host_lookup *lookup, const address_list_t *answer,
			   const char *failure, struct instant now)
{
	struct name_lookup *own = container_of(lookup, struct name_lookup, lookup);
	address_list_t usable = config_usable_addresses(own->names->daemon->config, answer);

	if (answer->count)
		failure = "it has no address that a peer in the core can have";
	name_table_receive(&own->names->table, &lookup->name, &usable, failure, now);
	ARRAY_CLEAR(&usable);
	LIST_REMOVE(own, siblings);
	free(own);
}

static void look_up(struct name_hooks *hooks, const struct host_name *name)
{
	struct peer_names *names = container_of(hooks, struct peer_names, hooks);
	struct name_lookup *own = NEW(struct name_lookup);

	own->names = names;
	LIST_INSERT_HEAD(&names->lookups, own, siblings);
	host_lookup_start(&own->lookup, &names->daemon->loop, name, on_lookup_done);
}

/* A registrar knows best. With no RLOC it cannot even try, and another address may have a route. */
static bool is_silent(struct name_hooks *hooks, const struct address *address)
{
	const struct daemon *daemon = container_of(hooks, struct peer_names, hooks)->daemon;
	const struct xtr *xtr = daemon->gateway ? &daemon->gateway->xtr : NULL;

	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++)
		if (address_equal(&xtr->registrars[i]->server->address, address))
			return xtr->registrars[i]->state == SERVER_SILENT ||
			       !xtr->identity.rlocs.count;
	if (xtr &&
	    (resolver_is_silent(&xtr->resolver, address) || prober_is_down(&xtr->prober, address)))
		return true;
	return daemon->server && (federation_is_silent(daemon->federation, address) ||
				  prober_is_down(&daemon->server->prober, address));
}

static void on_changed(struct name_hooks *hooks, const struct name_entry *entry,
		       const struct address *former, struct instant now)
{
	struct daemon *daemon = container_of(hooks, struct peer_names, hooks)->daemon;

	saved_names_put(&daemon->state, entry);
	if (!address_equal(former, &entry->address))
		daemon_move_peer(daemon, &entry->key, former, &entry->address, now);
}

void peer_names_open(struct peer_names *names, struct daemon *daemon)
{
	*names = (struct peer_names){ .daemon = daemon,
				      .hooks = { look_up, is_silent, on_changed } };
	name_table_init(&names->table, &daemon->loop.world, &daemon->config->xtr.name_refresh,
			&names->hooks);
	FOR_EACH(peer, &daemon->config->named_peers)
		if (!TABLE_FIND(names->table.entries, &peer->name))
			name_table_add(&names->table, &peer->name);
	saved_names_restore(&daemon->state, &names->table);
	TABLE_FOR_EACH(entry, names->table.entries)
		config_set_address(daemon->config, &entry->key, &entry->address);
}

void peer_names_close(struct peer_names *names)
{
	struct name_lookup *own, *next;

	if (!names->daemon)
		return;
	LIST_FOREACH_SAFE(own, &names->lookups, siblings, next) {
		host_lookup_cancel(&own->lookup);
		free(own);
	}
	name_table_clear(&names->table);
	*names = (struct peer_names){};
}

static bool has_name(const struct config *config, const struct host_name *name)
{
	FOR_EACH(peer, &config->named_peers)
		if (host_name_equal(&peer->name, name))
			return true;
	return false;
}

/*
 * A new name most likely stands for the server that the same reload takes away. To withdraw from
 * that one before the name has been looked up would interrupt every stream.
 */
static struct address replaced_server(const struct config *running, const struct config *fresh)
{
	FOR_EACH(old, &running->xtr.servers) {
		bool stays = !old->address.family;

		FOR_EACH(server, &fresh->xtr.servers)
			stays |= address_equal(&server->address, &old->address);
		if (!stays)
			return old->address;
	}
	return (struct address){};
}

void peer_names_adopt(struct peer_names *names, struct config *fresh)
{
	TABLE_FOR_EACH(entry, names->table.entries) {
		config_set_address(fresh, &entry->key, &entry->address);
		if (has_name(fresh, &entry->key))
			continue;
		saved_names_remove(&names->daemon->state, &entry->key);
		name_table_remove(&names->table, entry);
	}
	FOR_EACH(peer, &fresh->named_peers) {
		struct name_entry *entry = TABLE_FIND(names->table.entries, &peer->name)
						   ?: name_table_add(&names->table, &peer->name);

		if (peer->kind != SECTION_MAP_SERVER || entry->address.family ||
		    *entry->failure.text)
			continue;
		entry->address = replaced_server(names->daemon->config, fresh);
		config_set_address(fresh, &entry->key, &entry->address);
	}
	name_table_refresh(&names->table);
}

const struct name_entry *peer_names_failure(const struct peer_names *names,
					    const struct address *place)
{
	const struct host_name *name = config_name_at(names->daemon->config, place);
	const struct name_entry *entry = name ? TABLE_FIND(names->table.entries, name) : NULL;

	return entry && *entry->failure.text ? entry : NULL;
}

const char *peer_names_server_state(const struct peer_names *names,
				    const struct registrar *registrar)
{
	const struct address *address = &registrar->server->address;

	if (address->family)
		return registrar_state(registrar);
	return peer_names_failure(names, address) ? STATE_UNRESOLVED : "pending";
}
