/* show status, and show counters. */
#include <unistd.h>

#include "commands/listing.h"
#include "state/state_dir.h"

const struct counter_info reason_infos[REASON_COUNT] = {
#define X(constant, name, dropped, meaning) [REASON_##constant] = { name, dropped, meaning },
	REASONS(X)
#undef X
};

const struct counter_info counter_infos[COUNTER_COUNT] = {
#define X(constant, name, dropped, meaning) [COUNTER_##constant] = { name, dropped, meaning },
	COUNTERS(X)
#undef X
};

static json_t *describe_servers(const struct daemon *daemon, const struct xtr *xtr)
{
	json_t *servers = json_array();

	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++) {
		const struct address *address = &xtr->registrars[i]->server->address;
		const struct host_name *name = config_name_at(daemon->config, address);
		const char *state = peer_names_server_state(&daemon->names, xtr->registrars[i]);

		json_array_append_new(servers,
				      JSON_ROW({ "name", name ? json_text(name->text) : NULL },
					       { "address", json_address(address) },
					       { "state", json_text(state) }));
	}
	return servers;
}

static json_t *describe_failing_names(const struct name_table *table)
{
	json_t *names = json_array();

	TABLE_FOR_EACH(entry, table->entries)
		if (*entry->failure.text)
			json_array_append_new(
				names, JSON_ROW({ "name", json_text(entry->key.text) },
						{ "cause", json_text(entry->failure.text) }));
	return names;
}

static json_t *describe_roles(uint32_t roles)
{
	json_t *names = json_array();

	if (roles & ROLE_XTR)
		json_array_append_new(names, json_string("xtr"));
	if (roles & ROLE_RTR)
		json_array_append_new(names, json_string("rtr"));
	if (roles & ROLE_MAP_SERVER)
		json_array_append_new(names, json_string("map-server"));
	return names;
}

/* A link that does not exist yet is no obstacle to serving the others. */
static const char *obstacle(const struct gateway *gateway, json_t *missing)
{
	const char *found = NULL;

	FOR_EACH_IFACE(iface, &gateway->datapath.ifaces) {
		if (iface->settings && !iface->link.ifindex)
			json_array_append_new(missing, json_text(iface_name(iface)));
		if (iface->link.ifindex && !iface->attached)
			found = "a link cannot be attached; see show interfaces";
	}
	if (!any_server_has_address(&gateway->config->xtr) &&
	    (gateway->datapath.ifaces.standby || !gateway->xtr.identity.rlocs.count))
		return "waiting for the name of a Map-Server to resolve";
	if (gateway->datapath.ifaces.standby)
		return "taking over from the last daemon";
	if (gateway->config->datapath.host.addresses.count && !gateway->datapath.host.ifindex)
		return "cannot make " HOST_DEVICE "; see the log";
	return gateway->xtr.identity.rlocs.count ? found : "waiting for an RLOC";
}

void show_status(const struct daemon *daemon, struct control_client *client, struct instant now)
{
	const struct gateway *gateway = daemon->gateway;
	const struct xtr *xtr = gateway ? &gateway->xtr : NULL;
	const address_list_t *rlocs = xtr ? &xtr->identity.rlocs : &daemon->config->rlocs;
	json_t *missing = json_array();
	const char *problem = gateway ? obstacle(gateway, missing) : NULL;

	control_send_row(
		client,
		JSON_ROW({ "name", json_text(daemon->config->name) },
			 { "version", json_text(LISPCAST_VERSION) },
			 { "pid", json_integer(getpid()) },
			 { "run", json_count((uint64_t)daemon->started.microseconds) },
			 { "roles", describe_roles(daemon->config->roles) },
			 { "serving", json_boolean(!problem) },
			 { "state", json_text(problem ?: "serving") },
			 { "uptime_seconds", json_span(daemon->started, now) },
			 { "xtr_id",
			   xtr ? json_text(xtr_id_text(&xtr->identity.xtr_id).text) : NULL },
			 { "rlocs", json_addresses(rlocs->items, rlocs->count) },
			 { "map_servers", describe_servers(daemon, xtr) },
			 { "unresolved_names", describe_failing_names(&daemon->names.table) },
			 { "missing_links", missing },
			 { "map_cache_entries",
			   json_count(xtr ? HASH_COUNT(xtr->cache.entries) : 0) },
			 { "streams",
			   json_count(gateway ? gateway->datapath.streams.installed : 0) },
			 { "lists",
			   json_count(gateway ? HASH_COUNT(gateway->datapath.lists.table) : 0) },
			 { "registrations_held",
			   json_count(daemon->server ? daemon->server->registry.member_count
						     : 0) }));
	control_finish(client);
}

static void send_counter(const struct listing *listing, const char *scope,
			 const struct counter_info *info, uint64_t value)
{
	control_send_row(listing->client,
			 JSON_ROW({ "scope", json_text(scope) }, { "name", json_text(info->name) },
				  { "value", json_count(value) },
				  { "drop", json_boolean(info->dropped) },
				  { "meaning", json_text(info->meaning) }));
}

static void collect_counters(struct listing *listing)
{
	const struct gateway *gateway = listing->daemon->gateway;

	if (!listing_is_filtered(listing)) {
		ARRAY_APPEND(&listing->keys, (struct row_key){});
	} else if (gateway) {
		TABLE_FOR_EACH(stream, gateway->datapath.streams.table) {
			const struct eid eid = eid_of_sg(&stream->key);

			listing_offer(listing, 0, &eid);
		}
	}
}

static void describe_counters(const struct listing *listing, const struct row_key *key,
			      UNUSED struct instant now)
{
	const struct gateway *gateway = listing->daemon->gateway;

	if (listing_is_filtered(listing)) {
		const struct sg sg = sg_of_eid(&key->eid);
		const struct stream_counters_value counted =
			streams_counters(&gateway->datapath.streams, &sg);
		const struct text scope = sg_text(&sg);

		send_counter(listing, scope.text,
			     &(struct counter_info){ "packets", false, "matched by this entry" },
			     counted.packets);
		send_counter(listing, scope.text,
			     &(struct counter_info){ "bytes", false, "of those IP packets" },
			     counted.bytes);
		return;
	}
	for (enum reason reason = 0; gateway && reason < REASON_COUNT; reason++)
		if (reason_infos[reason].name)
			send_counter(listing, "datapath", &reason_infos[reason],
				     datapath_reason_count(&gateway->datapath, reason));
	for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
		send_counter(listing, "daemon", &counter_infos[counter],
			     listing->daemon->loop.world.counters[counter]);
}

const struct table counters_table = { "show counters", collect_counters, describe_counters };
