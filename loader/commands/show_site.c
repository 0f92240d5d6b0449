/* The commands `show interfaces` and `show groups`. */
#include "commands/show.h"
#include "membership/group.h"
#include "wire/extensions.h"

static void offer_sg(struct listing *listing, uint32_t vif, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);

	listing_offer(listing, vif, &eid);
}

static void collect_groups(struct listing *listing)
{
	const struct command_context *context = listing->context;

	if (!context->xtr)
		return;
	TABLE_FOR_EACH(entry, context->xtr->forwarding.entries) {
		vif_set_t vifs = entry->wanted[ORIGIN_MEMBERSHIP] | entry->wanted[ORIGIN_STATIC] |
				 (entry->any_source ? entry->blocked : 0) |
				 (entry->routing ? entry->routing->joined : 0);

		for (; vifs; vifs &= vifs - 1)
			offer_sg(listing, first_vif(vifs), &entry->key);
	}
}

static const char *protocol_name(enum family family, enum gmp_version version)
{
	static const char *const igmp[] = { NULL, "IGMPv1", "IGMPv2", "IGMPv3" };

	return family == FAMILY_IPV4 ? igmp[version] : version == GMP_V3 ? "MLDv2" : "MLDv1";
}

/* A field that is zero is shown as absent. */
struct group_facts {
	bool blocked;
	struct address reporter;
	struct instant created;
	struct instant expires;
};

static void send_group(const struct listing *listing, const struct row_key *key, const char *origin,
		       const struct group_facts *facts, struct instant now)
{
	const struct command_context *context = listing->context;
	const struct sg sg = sg_of_eid(&key->eid);

	control_send_row(
		listing->client,
		json_with_rates(
			JSON_ROW({ "interface",
				   json_text(iface_name(
					   &context->datapath->ifaces.ifaces[key->part - 1])) },
				 { "instance", json_count(sg.instance) },
				 { "source", json_range(&key->eid.prefix) },
				 { "group", json_address(&sg.group) },
				 { "state", json_text(facts->blocked ? "blocked" : "joined") },
				 { "origin", json_text(origin) },
				 { "reporter", json_address(&facts->reporter) },
				 { "age_seconds", json_span(facts->created, now) },
				 { "expires_seconds",
				   facts->blocked ? NULL : json_span(now, facts->expires) },
				 { "packets",
				   json_count(streams_counters(&context->datapath->streams, &sg)
						      .packets) }),
			streams_meter(&context->datapath->streams, &sg)));
}

static void describe_group(const struct listing *listing, const struct row_key *key,
			   struct instant now)
{
	const struct command_context *context = listing->context;
	const struct sg sg = sg_of_eid(&key->eid);
	const struct router *router =
		&context->site_links[key->part - 1].routers[sg.group.family - FAMILY_IPV4].router;
	const struct member_group *group = TABLE_FIND(router->groups, &sg.group);
	const struct member_source *source = group ? group_source(group, &sg.source) : NULL;
	const struct host_member *own = TABLE_FIND(context->host_members->table, &sg);
	const struct forwarding_entry *entry = TABLE_FIND(context->xtr->forwarding.entries, &sg);

	if (group && (source || (group->exclude && sg_is_any_source(&sg))))
		send_group(listing, key, protocol_name(sg.group.family, group_version(group, now)),
			   &(struct group_facts){
				   .blocked = source && source->announced == INTEREST_BLOCKED,
				   .reporter = group->last_reporter,
				   .created = group->created,
				   .expires = source ? source->expires : group->expires },
			   now);
	if (own && key->part == context->host_members->vif)
		send_group(listing, key,
			   address_equal(&sg.group, &GROUP_SUBNET_BROADCAST) ? "broadcast"
									     : "kernel",
			   &(struct group_facts){ .blocked = own->interest == INTEREST_BLOCKED,
						  .created = own->created },
			   now);
	if (entry && entry->wanted[ORIGIN_STATIC] & vif_bit(key->part))
		send_group(listing, key, "static", &(struct group_facts){}, now);
	if (entry && entry->routing && entry->routing->joined & vif_bit(key->part))
		send_group(listing, key, "PIM", &(struct group_facts){}, now);
}

const struct show_table groups_table = { .collect = collect_groups, .describe = describe_group };

/* A filter selects the links that have a matching member, or behind which the source lives. */
static void collect_interfaces(struct listing *listing)
{
	const struct command_context *context = listing->context;

	if (!context->xtr)
		return;
	if (listing_is_filtered(listing)) {
		collect_groups(listing);
		FOR_EACH(prefix, &context->xtr->forwarding.prefixes)
			listing_offer(listing, prefix->vif, &prefix->eid);
		FOR_EACH(key, &listing->keys)
			key->eid = (struct eid){};
		return;
	}
	for (uint32_t i = 0; i < LINKS_MAX; i++)
		ARRAY_APPEND(&listing->keys, (struct row_key){ .part = i + 1 });
}

static json_t *describe_querier(const struct command_context *context, const struct iface *iface,
				enum family family)
{
	const struct router *router;

	if (!iface->vif || !iface->attached || iface_is_transparent(iface))
		return NULL;
	router = &context->site_links[iface->vif - 1].routers[family - FAMILY_IPV4].router;
	return json_address(router_is_querier(router) ? &router->address : &router->other_querier);
}

static json_t *describe_deferring(const struct command_context *context, const struct iface *iface)
{
	json_t *families = json_array();

	for (size_t i = 0; i < LENGTH_OF(context->xtr->forwarding.deferring); i++)
		if (context->xtr->forwarding.deferring[i] & vif_bit(iface->vif))
			json_array_append_new(families, json_text(i ? "ipv6" : "ipv4"));
	return families;
}

static const char *side_of(const struct iface *iface)
{
	if (iface_is_transparent(iface))
		return "host";
	return !iface->vif ? "core" : iface->core ? "both" : "site";
}

static void describe_interface(const struct listing *listing, const struct row_key *key,
			       UNUSED struct instant now)
{
	const struct command_context *context = listing->context;
	const struct iface *iface = &context->datapath->ifaces.ifaces[key->part - 1];
	json_t *prefixes;

	if (!iface->settings && !iface->link.ifindex)
		return;
	prefixes = json_array();
	FOR_EACH(prefix, &context->xtr->forwarding.prefixes)
		if (prefix->vif == iface->vif)
			json_array_append_new(prefixes,
					      json_text(prefix_text(&prefix->eid.prefix).text));
	control_send_row(
		listing->client,
		JSON_ROW(
			{ "name", json_text(iface_name(iface)) },
			{ "ifindex", iface->link.ifindex ? json_count(iface->link.ifindex) : NULL },
			{ "side", json_text(side_of(iface)) },
			{ "state", json_text(!iface->link.ifindex  ? "missing"
					     : iface->link.running ? "up"
								   : "down") },
			{ "instance", iface->vif && iface->settings
					      ? json_count(iface->settings->instance)
					      : NULL },
			{ "mtu", iface->link.ifindex ? json_count(iface->link.mtu) : NULL },
			{ "eid_prefixes", prefixes },
			{ "igmp_querier", describe_querier(context, iface, FAMILY_IPV4) },
			{ "mld_querier", describe_querier(context, iface, FAMILY_IPV6) },
			{ "deferring", describe_deferring(context, iface) },
			{ "path",
			  iface->attached ? json_text(iface->xdp.receives ? "xdp" : "tc") : NULL },
			{ "transmit_path",
			  iface->attached ? json_text(iface->xdp.transmits ? "xdp" : "tc") : NULL },
			{ "reason", json_text(iface->reason.text) }));
}

const struct show_table interfaces_table = { .collect = collect_interfaces,
					     .describe = describe_interface };
