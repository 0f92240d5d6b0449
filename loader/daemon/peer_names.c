#include "daemon/peer_names.h"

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
	address_list_t usable = config_usable_addresses(own->names->config, answer);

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
	host_lookup_start(&own->lookup, names->loop, name, on_lookup_done);
}

static bool is_silent(struct name_hooks *hooks, const struct address *address)
{
	struct peer_names *names = container_of(hooks, struct peer_names, hooks);

	return names->ops->is_silent(names, address);
}

static void on_changed(struct name_hooks *hooks, const struct name_entry *entry,
		       const struct address *former, struct instant now)
{
	struct peer_names *names = container_of(hooks, struct peer_names, hooks);

	saved_names_put(names->state, entry);
	if (!address_equal(former, &entry->address))
		names->ops->moved(names, &entry->key, former, &entry->address, now);
}

void peer_names_open(struct peer_names *names, struct loop *loop, struct config *config,
		     struct state_store *state, const struct peer_names_ops *ops)
{
	*names = (struct peer_names){
		.ops = ops,
		.loop = loop,
		.config = config,
		.state = state,
		.hooks = { .look_up = look_up, .is_silent = is_silent, .changed = on_changed }
	};
	name_table_init(&names->table, &loop->world, &config->xtr.name_refresh, &names->hooks);
	FOR_EACH(peer, &config->named_peers)
		if (!TABLE_FIND(names->table.entries, &peer->name))
			name_table_add(&names->table, &peer->name);
	saved_names_restore(names->state, &names->table);
	TABLE_FOR_EACH(entry, names->table.entries)
		config_set_address(config, &entry->key, &entry->address);
}

void peer_names_close(struct peer_names *names)
{
	struct name_lookup *own, *next;

	if (!names->ops)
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
 * that server before the name has been looked up would interrupt every stream.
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
		saved_names_remove(names->state, &entry->key);
		name_table_remove(&names->table, entry);
	}
	FOR_EACH(peer, &fresh->named_peers) {
		struct name_entry *entry = TABLE_FIND(names->table.entries, &peer->name)
						   ?: name_table_add(&names->table, &peer->name);

		if (peer->kind != SECTION_MAP_SERVER || entry->address.family ||
		    *entry->failure.text)
			continue;
		entry->address = replaced_server(names->config, fresh);
		config_set_address(fresh, &entry->key, &entry->address);
	}
	name_table_refresh(&names->table);
}
