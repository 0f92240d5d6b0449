/* The commands `show status` and `show counters`. */
#include <unistd.h>

#include "commands/show.h"
#include "datapath/reasons.h"

static json_t *describe_servers(const struct command_context *context, const struct xtr *xtr)
{
	json_t *servers = json_array();

	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++) {
		const struct address *address = &xtr->registrars[i]->server->address;
		const struct host_name *name = config_name_at(context->config, address);
		const char *state = registrar_state(
			xtr->registrars[i],
			config_name_failure(context->config, context->names, address));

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
static const char *obstacle(const struct command_context *context, json_t *missing)
{
	const char *found = NULL;

	FOR_EACH_IFACE(iface, &context->datapath->ifaces) {
		if (iface->settings && !iface->link.ifindex)
			json_array_append_new(missing, json_text(iface_name(iface)));
		if (iface->link.ifindex && !iface->attached)
			found = "a link cannot be attached; see show interfaces";
	}
	if (!any_server_has_address(&context->config->xtr) &&
	    (context->datapath->ifaces.standby || !context->xtr->identity.rlocs.count))
		return "waiting for the name of a Map-Server to resolve";
	if (context->datapath->ifaces.standby)
		return "taking over from the last daemon";
	if (context->config->datapath.host.addresses.count && !context->datapath->host.ifindex)
		return "cannot make " HOST_DEVICE "; see the log";
	return context->xtr->identity.rlocs.count ? found : "waiting for an RLOC";
}

void show_status(struct command_context *context, struct control_client *client,
		 UNUSED const struct control_request *request, struct instant now)
{
	const struct xtr *xtr = context->xtr;
	const address_list_t *rlocs = xtr ? &xtr->identity.rlocs : &context->config->rlocs;
	json_t *missing = json_array();
	const char *problem = context->xtr ? obstacle(context, missing) : NULL;

	control_send_row(
		client,
		JSON_ROW({ "name", json_text(context->config->name) },
			 { "version", json_text(LISPCAST_VERSION) },
			 { "pid", json_integer(getpid()) },
			 { "run", json_count((uint64_t)context->started.microseconds) },
			 { "roles", describe_roles(context->config->roles) },
			 { "serving", json_boolean(!problem) },
			 { "state", json_text(problem ?: "serving") },
			 { "uptime_seconds", json_span(context->started, now) },
			 { "xtr_id",
			   xtr ? json_text(xtr_id_text(&xtr->identity.xtr_id).text) : NULL },
			 { "rlocs", json_addresses(rlocs->items, rlocs->count) },
			 { "map_servers", describe_servers(context, xtr) },
			 { "unresolved_names", describe_failing_names(context->names) },
			 { "missing_links", missing },
			 { "map_cache_entries",
			   json_count(xtr ? HASH_COUNT(xtr->cache.entries) : 0) },
			 { "streams",
			   json_count(context->xtr ? context->datapath->streams.installed : 0) },
			 { "lists",
			   json_count(context->xtr ? HASH_COUNT(context->datapath->lists.table)
						   : 0) },
			 { "registrations_held",
			   json_count(context->server ? context->server->registry.member_count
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
	const struct command_context *context = listing->context;

	if (!listing_is_filtered(listing)) {
		ARRAY_APPEND(&listing->keys, (struct row_key){});
	} else if (context->xtr) {
		TABLE_FOR_EACH(stream, context->datapath->streams.table) {
			const struct eid eid = eid_of_sg(&stream->key);

			listing_offer(listing, 0, &eid);
		}
	}
}

static void describe_counters(const struct listing *listing, const struct row_key *key,
			      UNUSED struct instant now)
{
	const struct command_context *context = listing->context;

	if (listing_is_filtered(listing)) {
		const struct sg sg = sg_of_eid(&key->eid);
		const struct stream_counters_value counted =
			streams_counters(&context->datapath->streams, &sg);
		const struct text scope = sg_text(&sg);

		send_counter(listing, scope.text,
			     &(struct counter_info){ .name = "packets",
						     .dropped = false,
						     .meaning = "matched by this entry" },
			     counted.packets);
		send_counter(listing, scope.text,
			     &(struct counter_info){ .name = "bytes",
						     .dropped = false,
						     .meaning = "of those IP packets" },
			     counted.bytes);
		return;
	}
	for (enum reason reason = 0; context->xtr && reason < REASON_COUNT; reason++)
		if (reason_infos[reason].name)
			send_counter(listing, "datapath", &reason_infos[reason],
				     datapath_reason_count(context->datapath, reason));
	for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
		send_counter(listing, "daemon", &counter_infos[counter],
			     listing->context->world->counters[counter]);
}

const struct show_table counters_table = { .collect = collect_counters,
					   .describe = describe_counters };
