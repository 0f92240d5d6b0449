/* The commands `show map-cache`, `show eids`, `show rlocs` and `show registrations`. */
#include "commands/show.h"
#include "forwarding/route.h"

static void collect_map_cache(struct listing *listing)
{
	const struct command_context *context = listing->context;

	TABLE_FOR_EACH(entry, context->xtr ? context->xtr->cache.entries : NULL) {
		const struct eid eid = eid_of_sg(&entry->key);

		listing_offer(listing, 0, &eid);
	}
}

/* The result is the path that the stream takes while nothing sends it on the detour. */
static const char *path_of(const struct command_context *context, const struct sg *sg)
{
	const struct stream *stream = TABLE_FIND(context->datapath->streams.table, sg);
	const struct devmap *devmap;

	bool by_xdp = false;

	if (!stream || !stream->list)
		return NULL;
	FOR_EACH_IFACE(iface, &context->datapath->ifaces)
		if (stream->value.incoming_vif ? iface->vif == stream->value.incoming_vif
					       : iface->core)
			by_xdp |= iface->xdp.receives;
	devmap = stream->list->version.devmap;
	return devmap && devmap->installed && by_xdp ? "xdp" : "tc";
}

static json_t *describe_list(const struct command_context *context, const struct cache_entry *entry)
{
	const struct forwarding_entry *forwarded =
		TABLE_FIND(context->xtr->forwarding.entries, &entry->key);
	const struct rloc_set *rlocs = forwarded ? forwarding_entry_rlocs(forwarded) : entry->rlocs;

	return json_addresses(rlocs ? rlocs->rlocs : NULL, rloc_set_count(rlocs));
}

static void describe_cache_entry(const struct listing *listing, const struct row_key *key,
				 struct instant now)
{
	const struct command_context *context = listing->context;
	const struct sg sg = sg_of_eid(&key->eid);
	const struct cache_entry *entry = TABLE_FIND(context->xtr->cache.entries, &sg);
	const struct stream_counters_value counted =
		streams_counters(&context->datapath->streams, &sg);
	struct route route;

	if (!entry)
		return;
	control_send_row(
		listing->client,
		json_with_rates(
			JSON_ROW({ "instance", json_count(sg.instance) },
				 { "source", json_address(&sg.source) },
				 { "group", json_address(&sg.group) },
				 { "state", json_text(forwarding_route(&context->xtr->forwarding,
								       &sg, &route) &&
								      route.standby
							      ? "standby"
							      : cache_entry_state(entry, now)) },
				 { "path", json_text(path_of(context, &sg)) },
				 { "age_seconds", json_span(entry->created, now) },
				 { "expires_seconds", json_span(now, cache_entry_expiry(entry)) },
				 { "packets", json_count(counted.packets) },
				 { "bytes", json_count(counted.bytes) },
				 { "rlocs", describe_list(context, entry) }),
			streams_meter(&context->datapath->streams, &sg)));
}

const struct show_table map_cache_table = { .collect = collect_map_cache,
					    .describe = describe_cache_entry };

static void collect_eids(struct listing *listing)
{
	TABLE_FOR_EACH(written,
		       listing->context->xtr ? listing->context->datapath->eids.table : NULL)
		listing_offer(listing, 0, &written->key);
}

static void describe_eid(const struct listing *listing, const struct row_key *key,
			 struct instant now)
{
	const struct command_context *context = listing->context;
	const struct written_eid *written = TABLE_FIND(context->datapath->eids.table, &key->eid);
	const struct eid_entry *entry = written && written->value.kind != EID_LOCAL
						? TABLE_FIND(context->xtr->eids.entries, &key->eid)
						: NULL;
	const struct stream_counters_value counted =
		eids_counters(&context->datapath->eids, &key->eid);
	json_t *rlocs;

	if (!written)
		return;
	rlocs = json_array();
	for (uint32_t i = 0; entry && i < entry->locator_count; i++)
		json_array_append_new(
			rlocs, JSON_ROW({ "address", json_address(entry->locators[i].rloc->rlocs) },
					{ "priority", json_count(entry->locators[i].priority) },
					{ "weight", json_count(entry->locators[i].weight) }));
	control_send_row(
		listing->client,
		json_with_rates(
			JSON_ROW({ "instance", json_count(key->eid.instance) },
				 { "prefix", json_text(prefix_text(&key->eid.prefix).text) },
				 { "state", json_text(entry ? eid_entry_state(entry) : "local") },
				 { "age_seconds", entry ? json_span(entry->created, now) : NULL },
				 { "packets", json_count(counted.packets) },
				 { "bytes", json_count(counted.bytes) }, { "rlocs", rlocs }),
			&written->meter));
}

const struct show_table eids_table = { .collect = collect_eids, .describe = describe_eid };

static void add_rloc(struct listing *listing, const struct address *rloc)
{
	ARRAY_APPEND(&listing->keys, (struct row_key){ .eid.prefix = prefix_of_host(rloc) });
}

/* A filter selects the RLOCs on the matching lists, or the RLOC with the given address. */
static void collect_rlocs(struct listing *listing)
{
	const struct command_context *context = listing->context;
	const struct rloc_set *previous = NULL;

	if (!context->xtr)
		return;
	TABLE_FOR_EACH(adjacency, context->datapath->adjacencies.table)
		if (!adjacency->key.vif &&
		    listing_admits(listing,
				   &(struct eid){ .prefix = prefix_of_host(&adjacency->key.rloc) }))
			add_rloc(listing, &adjacency->key.rloc);
	TABLE_FOR_EACH(entry,
		       listing_is_filtered(listing) ? context->xtr->forwarding.entries : NULL) {
		const struct eid eid = eid_of_sg(&entry->key);

		if (forwarding_entry_rlocs(entry) == previous || !listing_admits(listing, &eid))
			continue;
		previous = forwarding_entry_rlocs(entry);
		for (uint32_t i = 0; i < rloc_set_count(previous); i++)
			add_rloc(listing, &previous->rlocs[i]);
	}
}

static json_t *describe_mac(const struct adjacency *adjacency)
{
	const uint8_t *mac = adjacency->next_hop.mac;

	if (adjacency->egress.state != ADJACENCY_READY || !adjacency->next_hop.address.family)
		return NULL;
	return json_sprintf("%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
			    mac[5]);
}

static void describe_rloc(const struct listing *listing, const struct row_key *key,
			  UNUSED struct instant now)
{
	const struct datapath *datapath = listing->context->datapath;
	const struct adjacency *adjacency =
		TABLE_FIND(datapath->adjacencies.table,
			   &(struct adjacency_key){ .rloc = key->eid.prefix.address });
	const struct probe_target *probed =
		TABLE_FIND(datapath->xtr->prober.targets, &key->eid.prefix.address);
	struct adjacency_counters_value counted;
	const struct link *link;
	bool routed;

	if (!adjacency || !adjacency->lists)
		return;
	routed = adjacency_takes_copies(adjacency) ||
		 adjacency->egress.state == ADJACENCY_NO_NEIGHBOUR;
	link = routed ? links_find(&datapath->links, adjacency->next_hop.ifindex) : NULL;
	counted = adjacency_counters(&datapath->adjacencies, adjacency);
	control_send_row(
		listing->client,
		json_with_rates(
			JSON_ROW({ "rloc", json_address(&adjacency->key.rloc) },
				 { "state", json_text(adjacency_state_text(adjacency)) },
				 { "probe", probed ? json_text(probe_target_state(probed)) : NULL },
				 { "round_trip_microseconds",
				   probed && probed->has_answered
					   ? json_count((uint64_t)probed->round_trip)
					   : NULL },
				 { "interface", link ? json_text(link->name) : NULL },
				 { "next_hop",
				   routed ? json_address(&adjacency->next_hop.address) : NULL },
				 { "mac", describe_mac(adjacency) },
				 { "inner_mtu", adjacency->egress.mtu
							? json_count(adjacency->egress.mtu)
							: NULL },
				 { "lists", json_count(adjacency->lists) },
				 { "copies", json_count(counted.copies) },
				 { "bytes", json_count(counted.bytes) },
				 { "lost", json_count(counted.lost) }),
			&adjacency->meter));
}

const struct show_table rlocs_table = { .collect = collect_rlocs, .describe = describe_rloc };

/* The parts before PART_HELD are our own registrations, one part for each Map-Server. */
#define PART_HELD MAP_SERVERS_MAX

static void collect_registrations(struct listing *listing)
{
	const struct command_context *context = listing->context;

	for (uint32_t i = 0; context->xtr && i < context->xtr->registrar_count; i++)
		TABLE_FOR_EACH(registration, context->xtr->registrars[i]->registrations)
			if (registration->wanted)
				listing_offer(listing, i, &registration->key);
	TABLE_FOR_EACH(entry, context->server ? context->server->registry.entries : NULL)
		listing_offer(listing, PART_HELD, &entry->key);
}

struct registration_row {
	const struct address *rloc;
	const char *state;
	const struct address *server;
	const struct registrant_key *registrant;
	json_t *expires;
	json_t *level; /* NULL unless the RLOC is an RTR's */
};

static void send_registration(const struct listing *listing, const struct eid *eid,
			      struct registration_row row)
{
	const bool has_id = row.registrant && row.registrant->name.rloc.family == FAMILY_NONE;

	control_send_row(
		listing->client,
		JSON_ROW({ "instance", json_count(eid->instance) },
			 { "source", eid_is_multicast(eid)
					     ? json_range(&eid->prefix)
					     : json_text(prefix_text(&eid->prefix).text) },
			 { "group", json_range(&eid->group) },
			 { "rloc", row.rloc ? json_address(row.rloc) : NULL },
			 { "level", row.level }, { "state", json_text(row.state) },
			 { "map_server", row.server ? json_address(row.server) : NULL },
			 { "site", row.registrant ? json_text(row.registrant->site->name) : NULL },
			 { "xtr_id",
			   has_id ? json_text(xtr_id_text(&row.registrant->name.id).text) : NULL },
			 { "expires_seconds", row.expires }));
}

static void describe_own(const struct listing *listing, const struct row_key *key)
{
	const struct xtr *xtr = listing->context->xtr;
	const struct xtr_settings *settings = xtr->identity.settings;
	const struct registrar *registrar = xtr->registrars[key->part];
	const struct registration *registration = TABLE_FIND(registrar->registrations, &key->eid);

	if (registration)
		send_registration(
			listing, &key->eid,
			(struct registration_row){
				.rloc = eid_is_multicast(&key->eid) && underlay_group(settings)
						? underlay_group(settings)
					: xtr->identity.rlocs.count ? xtr->identity.rlocs.items
								    : NULL,
				.level = rtr_offer_has_entry(&settings->rtr.offer, &key->eid)
						 ? json_count(settings->rtr.offer.level)
						 : NULL,
				.state = registration_state(registration),
				.server = &registrar->server->address,
			});
}

static const char *member_state(const struct server *server, const struct member *member)
{
	const struct probe_target *probed =
		rloc_is_rtr(&member->rloc)
			? TABLE_FIND(server->prober.targets, &member->rloc.address)
			: NULL;

	return probed ? probe_target_state(probed) : "held";
}

static void describe_registration(const struct listing *listing, const struct row_key *key,
				  struct instant now)
{
	const struct registry_entry *entry;

	if (key->part != PART_HELD) {
		describe_own(listing, key);
		return;
	}
	entry = TABLE_FIND(listing->context->server->registry.entries, &key->eid);
	if (entry)
		FOR_EACH(member, &entry->members)
			send_registration(
				listing, &key->eid,
				(struct registration_row){
					.rloc = &member->rloc.address,
					.state = member_state(listing->context->server, member),
					.level = rloc_is_rtr(&member->rloc)
							 ? json_count(member->rloc.level)
							 : NULL,
					.registrant = &member->registrant->key,
					.expires = json_span(now, member->expires),
				});
}

const struct show_table registrations_table = { .collect = collect_registrations,
						.describe = describe_registration };
