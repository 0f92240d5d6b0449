#include "datapath/tunnel_routes.h"

#include "datapath/tunnel_links.h"
#include "os/policy.h"

/* The rules come ahead of that for VRFs, whose priority is 1000. */
enum priority {
	PRIORITY_INBOUND = 761,
	PRIORITY_INBOUND_REST,
	PRIORITY_OUTBOUND,
};

/* An instance ID has 24 bits. */
#define INSTANCES 0x1000000U
#define OUTBOUND_TABLE(instance) TUNNEL_MARK(instance)
#define INBOUND_TABLE(instance) (OUTBOUND_TABLE(instance) + INSTANCES)

/*
 * A next hop spares the kernel a neighbour entry for each destination. Nothing is ever sent to
 * these addresses, of which the first is the dummy address of RFC 7600.
 */
static const struct address dummy_gateways[] = {
	[FAMILY_IPV4] = { .family = FAMILY_IPV4, .bytes = { 192, 0, 0, 8 } },
	[FAMILY_IPV6] = { .family = FAMILY_IPV6, .bytes = { 0xfe, 0x80, [15] = 1 } },
};

static void add_route(table_route_list_t *routes, struct table_route route)
{
	if (!table_routes_find(routes, route.table, &route.destination))
		ARRAY_APPEND(routes, route);
}

static bool has_wider(const site_prefix_list_t *prefixes, const struct eid *eid)
{
	FOR_EACH(other, prefixes)
		if (other->eid.prefix.length < eid->prefix.length && eid_covers(&other->eid, eid))
			return true;
	return false;
}

static void add_rules(policy_rule_list_t *rules, const site_prefix_list_t *prefixes,
		      const struct eid *eid)
{
	struct policy_rule rule = { .family = eid->prefix.address.family,
				    .priority = PRIORITY_INBOUND,
				    .table = INBOUND_TABLE(eid->instance) };

	if (has_wider(prefixes, eid))
		return;
	strlcpy(rule.incoming, tunnel_link_name(eid->instance).text, sizeof(rule.incoming));
	ARRAY_APPEND(rules, rule);
	rule.priority = PRIORITY_INBOUND_REST;
	rule.table = 0;
	ARRAY_APPEND(rules, rule);
	/* A site link that is itself a tunnel routes its own packets with the mark still on them.
	 */
	ARRAY_APPEND(rules, (struct policy_rule){ .family = rule.family,
						  .priority = PRIORITY_OUTBOUND,
						  .sources = eid->prefix.length ? eid->prefix
										: (struct prefix){},
						  .mark = TUNNEL_MARK(eid->instance),
						  .table = OUTBOUND_TABLE(eid->instance) });
}

/* This says whether a longer prefix than `own` has the whole destination. */
static bool is_anothers(const site_prefix_list_t *prefixes, const struct site_prefix *own,
			const struct prefix *destination)
{
	const struct eid eid = { .instance = own->eid.instance, .prefix = *destination };

	FOR_EACH(other, prefixes)
		if (other->eid.prefix.length > own->eid.prefix.length &&
		    eid_covers(&other->eid, &eid))
			return true;
	return false;
}

/*
 * A prefix has the next hops that the machine has for it on its site link, as with unicast = yes.
 * Where the machine has none, the destination is taken to be on the link.
 */
static void add_inbound(table_route_list_t *routes, const site_prefix_list_t *prefixes,
			const struct site_prefix *own, const table_route_list_t *of_link,
			uint32_t ifindex)
{
	const uint32_t table = INBOUND_TABLE(own->eid.instance);
	const struct table_route *cover = NULL;

	FOR_EACH(route, of_link) {
		if (prefix_covers(&route->destination, &own->eid.prefix)) {
			if (!cover || route->destination.length > cover->destination.length)
				cover = route;
		} else if (prefix_covers(&own->eid.prefix, &route->destination) &&
			   !is_anothers(prefixes, own, &route->destination)) {
			add_route(routes, (struct table_route){ .table = table,
								.destination = route->destination,
								.gateway = route->gateway,
								.ifindex = ifindex });
		}
	}
	add_route(routes,
		  (struct table_route){ .table = table,
					.destination = own->eid.prefix,
					.gateway = cover ? cover->gateway : (struct address){},
					.ifindex = ifindex });
}

static void add_outbound(table_route_list_t *routes, const struct links *links,
			 const struct eid *own)
{
	const struct link *link = tunnel_link_find(links, own->instance);
	const enum family family = own->prefix.address.family;

	if (link && link->running)
		add_route(routes, (struct table_route){ .table = OUTBOUND_TABLE(own->instance),
							.destination.address.family = family,
							.gateway = dummy_gateways[family],
							.ifindex = link->ifindex });
}

int tunnel_routes_write(const struct ifaces *ifaces, const struct links *links,
			const site_prefix_list_t *prefixes, bool prune)
{
	const struct policy_range priorities = { PRIORITY_INBOUND, PRIORITY_OUTBOUND },
				  tables = { OUTBOUND_TABLE(0), INBOUND_TABLE(INSTANCES - 1) };
	table_route_list_t routes = {}, of_link[LINKS_MAX] = {};
	policy_rule_list_t rules = {};
	vif_set_t read = 0;
	int result = 0;

	FOR_EACH(own, prefixes) {
		const struct link *link = &ifaces->ifaces[own->vif - 1].link;

		add_rules(&rules, prefixes, &own->eid);
		add_outbound(&routes, links, &own->eid);
		if (!link->running)
			continue;
		if (!(read & vif_bit(own->vif)))
			result = result
					 ?: table_routes_of_link(ifaces->netlink, link->ifindex,
								 &of_link[own->vif - 1]);
		read |= vif_bit(own->vif);
		add_inbound(&routes, prefixes, own, &of_link[own->vif - 1], link->ifindex);
	}
	/* Routes that are made from half a dump would replace good ones. */
	result = result ?: table_routes_write(ifaces->netlink, tables, &routes, prune);
	result = policy_rules_write(ifaces->netlink, priorities, &rules, prune) ?: result;
	for (uint32_t i = 0; i < LINKS_MAX; i++)
		ARRAY_CLEAR(&of_link[i]);
	ARRAY_CLEAR(&routes);
	ARRAY_CLEAR(&rules);
	return result;
}
