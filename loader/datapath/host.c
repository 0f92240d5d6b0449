#include "datapath/host.h"

#include <errno.h>

#include "base/log.h"

#include "maps/outputs.h"

/* Senders may count on this much; what the core cannot take is fragmented, and TCP is clamped. */
#define MTU_MIN 1500
#define MTU_MAX 9000
/*
 * Configured routes beat the kernel's own route for IPv6 groups, whose metric is 256. Learned
 * routes yield to any route that somebody has made.
 */
#define METRIC_CONFIGURED 1
#define METRIC_LEARNED 4096

static const struct prefix all_groups[] = {
	{ .address = { .family = FAMILY_IPV4, .bytes = { 224 } }, .length = 4 },
	{ .address = { .family = FAMILY_IPV6, .bytes = { 0xff } }, .length = 8 }
};

static const struct link *find_device(const struct links *links)
{
	const struct link *device = links_find_named(links, HOST_DEVICE),
			  *far_end = links_find_named(links, HOST_FAR_END);

	return device && far_end && device->lower == far_end->ifindex ? device : NULL;
}

static void remove_rules(struct netlink *netlink, const prefix_list_t *kept)
{
	address_list_t sources = source_rules(netlink);

	FOR_EACH(source, &sources) {
		bool is_kept = false;

		FOR_EACH(own, kept)
			is_kept |= address_equal(&own->address, source);
		if (!is_kept)
			source_rule_set(netlink, source, false);
	}
	ARRAY_CLEAR(&sources);
}

void host_delete_device(struct netlink *netlink, const struct links *links)
{
	if (!find_device(links))
		return;
	link_delete(netlink, HOST_DEVICE);
	remove_rules(netlink, &(prefix_list_t){});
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
	check(host, prefix_map_replace(map, &host->subnets, host->settings->instance, subnets),
	      "note the subnets of");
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

/* This returns true if it has removed any address. */
static bool set_addresses(struct host *host, const struct links *links)
{
	prefix_list_t present = {};
	bool removed = false;

	FOR_EACH(entry, &links->addresses)
		if (entry->ifindex == host->ifindex && !address_is_link_local(&entry->address))
			ARRAY_APPEND(&present, (struct prefix){ .address = entry->address,
								.length = entry->subnet.length });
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

static int add_route(const struct host *host, const struct prefix *prefix)
{
	return link_set_route(
		host->netlink, host->ifindex,
		&(struct link_route){ .destination = *prefix, .metric = METRIC_CONFIGURED }, true);
}

/* We add rules only once a route needs them, since any rule slows every route lookup a little. */
static void add_rules(struct host *host)
{
	bool needed = false;

	FOR_EACH(route, &host->learned)
		needed |= route->by_source;
	if (needed && host->ifindex)
		FOR_EACH(own, &host->settings->addresses)
			check(host, source_rule_set(host->netlink, &own->address, true),
			      "add a rule for the addresses of");
}

static void add_routes(struct host *host, bool learned_too)
{
	check(host, add_route(host, &all_groups[0]), "route multicast by");
	add_route(host, &all_groups[1]); /* IPv6 may be off */
	FOR_EACH(route, &host->settings->routes)
		check(host, add_route(host, route), "add a route by");
	if (learned_too)
		FOR_EACH(route, &host->learned)
			link_set_route(host->netlink, host->ifindex, route, true);
	add_rules(host);
}

bool host_follow(struct host *host, const struct links *links, uint32_t core_mtu)
{
	const uint32_t mtu =
		MIN(MAX(core_mtu, MTU_MIN + ENCAP_OVERHEAD_IPV6) - ENCAP_OVERHEAD_IPV6, MTU_MAX);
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

static struct link_route *find_learned(const struct host *host, const struct prefix *prefix)
{
	FOR_EACH(route, &host->learned)
		if (prefix_equal(&route->destination, prefix))
			return route;
	return NULL;
}

static bool is_wanted(const struct host *host, const struct link_route *route)
{
	const struct link_route *learned = find_learned(host, &route->destination);

	if (route->metric == METRIC_LEARNED)
		return learned && learned->by_source == route->by_source;
	return address_is_multicast(&route->destination.address) ||
	       prefix_list_has(&host->settings->routes, &route->destination);
}

void host_sweep_routes(const struct host *host)
{
	link_route_list_t routes;

	if (!host->ifindex)
		return;
	routes = link_routes(host->netlink, host->ifindex);
	FOR_EACH(route, &routes)
		if (!is_wanted(host, route))
			link_set_route(host->netlink, host->ifindex, route, false);
	ARRAY_CLEAR(&routes);
	remove_rules(host->netlink, &host->settings->addresses);
}

void host_set_learned(struct host *host, const struct prefix *prefix, enum host_route route)
{
	const struct link_route fresh = { .destination = *prefix,
					  .metric = METRIC_LEARNED,
					  .by_source = route == HOST_ROUTE_BY_SOURCE };
	const struct link_route *old = find_learned(host, prefix);

	if (route && host->ifindex)
		link_set_route(host->netlink, host->ifindex, &fresh, true);
	if (old && host->ifindex)
		link_set_route(host->netlink, host->ifindex, old, false);
	if (old)
		ARRAY_REMOVE(&host->learned, old - host->learned.items);
	if (route)
		ARRAY_APPEND(&host->learned, fresh);
	if (fresh.by_source)
		add_rules(host);
}

void host_init(struct host *host, const struct host_settings *settings, struct netlink *netlink,
	       const struct programs *programs)
{
	*host = (struct host){ .settings = settings, .netlink = netlink, .programs = programs };
}

void host_clear(struct host *host)
{
	ARRAY_CLEAR(&host->subnets.list);
	ARRAY_CLEAR(&host->learned);
}
