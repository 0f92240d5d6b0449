#include "datapath/return_routes.h"

/* The control plane's packets must never be drawn into the tunnel. */
static bool covers_a_server(const struct prefix *prefix, const struct xtr_settings *settings)
{
	bool covers = !prefix->length;

	FOR_EACH(server, &settings->servers)
		covers |= prefix_contains(prefix, &server->address);
	FOR_EACH(resolver, &settings->resolvers)
		covers |= prefix_contains(prefix, resolver);
	return covers;
}

/* The tunnel's own packets must never be drawn into it either. */
static bool covers_an_rloc(const struct prefix *prefix, const struct adjacencies *adjacencies)
{
	TABLE_FOR_EACH(adjacency, adjacencies->table)
		if (prefix_contains(prefix, &adjacency->key.rloc))
			return true;
	return false;
}

/* This returns the ifindex by which the kernel routes to the entry, or 0. */
static uint32_t link_toward(const struct eid_entry *entry, const struct host *host)
{
	struct kernel_route route;

	return route_get(host->netlink, &entry->wanted, &(struct address){}, 0, &route)
		       ? 0
		       : route.ifindex;
}

/*
 * Packets for a transparent host's address go by the core, except those from our overlay addresses,
 * which the core would not take.
 */
static enum host_route choose_route(const struct eid_entry *entry,
				    const struct xtr_settings *settings,
				    const struct adjacencies *adjacencies, const struct host *host)
{
	const struct prefix *prefix = &entry->key.prefix;
	uint32_t link;

	if (!entry->locator_count || !settings->unicast ||
	    address_is_link_local(&prefix->address) ||
	    prefix_list_covers(&host->subnets.list, prefix))
		return HOST_ROUTE_NONE;
	if (covers_a_server(prefix, settings) || covers_an_rloc(prefix, adjacencies))
		return eid_entry_is_native(entry) ? HOST_ROUTE_BY_SOURCE : HOST_ROUTE_NONE;
	link = eid_entry_is_native(entry) ? link_toward(entry, host) : 0;
	return link && link != host->ifindex ? HOST_ROUTE_BY_SOURCE : HOST_ROUTE_ALL;
}

static bool fails_rp_filter(const struct eid_entry *entry, const struct iface *iface,
			    const struct host *host)
{
	uint32_t link;

	if (!iface->rp_filter || entry->key.prefix.address.family != FAMILY_IPV4)
		return false;
	link = link_toward(entry, host);
	return iface->rp_filter == RP_FILTER_STRICT ? link != iface->link.ifindex : !link;
}

struct return_route return_route_to(const struct eid_entry *entry,
				    const struct xtr_settings *settings,
				    const struct adjacencies *adjacencies, const struct host *host)
{
	const struct iface *iface = ifaces_host(adjacencies->ifaces);

	if (!iface || entry->key.instance != iface->settings->instance)
		return (struct return_route){};
	if (iface_is_host(iface))
		return (struct return_route){ .route = choose_route(entry, settings, adjacencies,
								    host) };
	return (struct return_route){
		.is_tunnelled = entry->locator_count && !eid_entry_is_native(entry) &&
				!covers_a_server(&entry->key.prefix, settings),
		.fails_rp_filter = fails_rp_filter(entry, iface, host),
	};
}
