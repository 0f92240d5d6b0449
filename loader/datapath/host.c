#include "datapath/host.h"

#include <errno.h>

#include "base/log.h"

#include "maps/outputs.h"

/* Senders may count on this much; what the core cannot take is fragmented, and TCP is clamped. */
#define MTU_MIN 1500
#define MTU_MAX 9000
/* Ahead of the kernel's own 256 for IPv6 groups; behind any route that somebody has made. */
#define METRIC_CONFIGURED 1
#define METRIC_LEARNED 4096

static const struct prefix all_groups[] = { { { FAMILY_IPV4, { 224 } }, 4 },
					    { { FAMILY_IPV6, { 0xff } }, 8 } };

static const struct link *find_device(const struct links *links)
{
	const struct link *device = links_find_named(links, HOST_DEVICE),
			  *far_end = links_find_named(links, HOST_FAR_END);

	return device && far_end && device->lower == far_end->ifindex ? device : NULL;
}

void host_delete_device(struct netlink *netlink, const struct links *links)
{
	if (find_device(links))
		link_delete(netlink, HOST_DEVICE);
}

static void check(struct host *host, int result, const char *what)
{
	if (result && result != host->error)
		log_error("cannot %s " HOST_DEVICE ": %s", what,
			  result == -EEXIST ? "a link of that name, or " HOST_FAR_END
					      ", is not ours; remove it"
					    : strerror(-result));
	host->error = result ?: host->error;
}

static void publish_subnets(struct host *host)
{
	const int map = host->programs->map.host_subnets;
	prefix_list_t subnets = {};

	FOR_EACH(address, &host->settings->addresses)
		ARRAY_APPEND(&subnets, prefix_of(&address->address, address->length));
	FOR_EACH(route, &host->settings->routes)
		ARRAY_APPEND(&subnets, *route);
	if (host->instance != host->settings->instance) {
		prefix_map_update(map, host->instance, &host->subnets, &(prefix_list_t){});
		host->subnets.count = 0;
	}
	host->instance = host->settings->instance;
	check(host, prefix_map_update(map, host->instance, &host->subnets, &subnets),
	      "note the subnets of");
	ARRAY_CLEAR(&host->subnets);
	host->subnets = subnets;
}

static bool set_up_end(struct host *host, const struct link *end, uint32_t mtu)
{
	if (end->mtu != mtu)
		check(host, link_set_mtu(host->netlink, end->ifindex, mtu), "set the MTU of");
	if (!end->running)
		check(host, link_set_flags(host->netlink, end->ifindex, IFF_UP | IFF_NOARP, true),
		      "bring up");
	return end->mtu != mtu || !end->running;
}

/* True if any has gone. */
static bool set_addresses(struct host *host, const struct links *links)
{
	prefix_list_t present = {};
	bool removed = false;

	FOR_EACH(entry, &links->addresses)
		if (entry->ifindex == host->ifindex && !address_is_link_local(&entry->address))
			ARRAY_APPEND(&present,
				     (struct prefix){ entry->address, entry->subnet.length });
	FOR_EACH(address, &present)
		if (!prefix_list_has(&host->settings->addresses, address))
			removed |= !link_set_address(host->netlink, host->ifindex, address, false);
	FOR_EACH(address, &host->settings->addresses)
		if (!prefix_list_has(&present, address))
			check(host, link_set_address(host->netlink, host->ifindex, address, true),
			      "give an address to");
	ARRAY_CLEAR(&present);
	return removed;
}

static int set_route(const struct host *host, const struct prefix *prefix, uint32_t metric,
		     bool present)
{
	return host->ifindex ? link_set_route(host->netlink, host->ifindex,
					      &(struct link_route){ *prefix, metric }, present)
			     : 0;
}

static void add_routes(struct host *host, bool learned_too)
{
	check(host, set_route(host, &all_groups[0], METRIC_CONFIGURED, true), "route multicast by");
	set_route(host, &all_groups[1], METRIC_CONFIGURED, true); /* IPv6 may be off */
	FOR_EACH(route, &host->settings->routes)
		check(host, set_route(host, route, METRIC_CONFIGURED, true), "add a route by");
	if (learned_too)
		FOR_EACH(route, &host->learned)
			set_route(host, route, METRIC_LEARNED, true);
}

bool host_follow(struct host *host, const struct links *links, uint32_t core_mtu)
{
	const uint32_t mtu =
		MIN(MAX(core_mtu, MTU_MIN + TUNNEL_OVERHEAD_IPV6) - TUNNEL_OVERHEAD_IPV6, MTU_MAX);
	const struct link *device = find_device(links);
	bool renewed, changed;
	int result;

	publish_subnets(host);
	if (!host->settings->addresses.count) {
		host->ifindex = 0;
		host_delete_device(host->netlink, links);
		return device;
	}
	if (!device) {
		host->ifindex = 0;
		result = link_create_veth(host->netlink, HOST_DEVICE, HOST_FAR_END, mtu, 1);
		check(host, result, "make");
		return !result;
	}

	/* The kernel takes the routes off a link that goes down, or loses its last address. */
	renewed = host->ifindex != device->ifindex ||
		  host->carrier_changes != device->carrier_changes;
	host->ifindex = device->ifindex;
	host->carrier_changes = device->carrier_changes;
	if (renewed)
		check(host, link_relax_source_checks(host->netlink, host->ifindex),
		      "set rp_filter on");
	changed = set_up_end(host, device, mtu);
	changed |= set_up_end(host, links_find(links, device->lower), mtu);
	add_routes(host, set_addresses(host, links) || renewed);
	return changed;
}

void host_sweep_routes(const struct host *host)
{
	link_route_list_t routes =
		host->ifindex ? link_routes(host->netlink, host->ifindex) : (link_route_list_t){};

	FOR_EACH(route, &routes)
		if (!address_is_multicast(&route->destination.address) &&
		    !prefix_list_has(route->metric == METRIC_LEARNED ? &host->learned
								     : &host->settings->routes,
				     &route->destination))
			link_set_route(host->netlink, host->ifindex, route, false);
	ARRAY_CLEAR(&routes);
}

void host_set_learned(struct host *host, const struct prefix *prefix, bool routed)
{
	if (routed)
		ARRAY_APPEND(&host->learned, *prefix);
	for (uint32_t i = host->learned.count; i-- && !routed;)
		if (prefix_equal(&host->learned.items[i], prefix))
			ARRAY_REMOVE(&host->learned, i);
	set_route(host, prefix, METRIC_LEARNED, routed);
}

void host_clear(struct host *host)
{
	ARRAY_CLEAR(&host->subnets);
	ARRAY_CLEAR(&host->learned);
}
