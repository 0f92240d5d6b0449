/* Changes to links, addresses and routes. Results are 0 or a negative errno. */
#pragma once

#include "os/links.h"

/* This marks the routes and rules that are ours. */
#define OUR_PROTOCOL 76

/* This is a route of ours through a link, which `ip route` shows as "proto 76". */
struct link_route {
	struct prefix destination;
	uint32_t metric;
	bool by_source; /* in a table of ours, only for the sources that have a rule */
};

typedef ARRAY(struct link_route) link_route_list_t;

int link_set_flags(struct netlink *netlink, uint32_t ifindex, uint32_t flags, bool on);
int link_set_mtu(struct netlink *netlink, uint32_t ifindex, uint32_t mtu);
int link_set_mac(struct netlink *netlink, uint32_t ifindex, const uint8_t mac[6]);
/*
 * This makes rp_filter loose, which outranks a strict setting for all links. It also lets the link
 * accept packets that come from our own addresses.
 */
int link_relax_source_checks(struct netlink *netlink, uint32_t ifindex);
/* This makes rp_filter look for the way back with the packet's mark. */
int link_check_sources_by_mark(struct netlink *netlink, uint32_t ifindex);
/* This is for what comes in on one link. In IPv6 it needs Linux 6.17, and a writable /proc/sys. */
int link_set_forwarding(struct netlink *netlink, const struct link *link, enum family family,
			bool on);
/* `address` has the length of its subnet. */
int link_set_address(struct netlink *netlink, uint32_t ifindex, const struct prefix *address,
		     bool present);
/* Adding a route that exists already is no error, and causes no netlink event. */
int link_set_route(struct netlink *netlink, uint32_t ifindex, const struct link_route *route,
		   bool present);
/* This removes the route for IPv6 groups that the kernel gives every link as it comes up. */
int link_remove_group_route(struct netlink *netlink, uint32_t ifindex);
/* The result lists our routes through the link. The caller clears the list. */
link_route_list_t link_routes(struct netlink *netlink, uint32_t ifindex);

/* The rule makes packets from the address try the `by_source` routes first. */
int source_rule_set(struct netlink *netlink, const struct address *source, bool present);
/* The result lists the addresses that have such a rule. The caller clears the list. */
address_list_t source_rules(struct netlink *netlink);
