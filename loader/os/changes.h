/* Changes to links, addresses and routes. Results are 0 or a negative errno. */
#pragma once

#include "os/netlink.h"

/* A route of ours through a link, which `ip route` shows as "proto 76". */
struct link_route {
	struct prefix destination;
	uint32_t metric;
	bool by_source; /* in a table of ours, only for the sources that have a rule */
};

typedef ARRAY(struct link_route) link_route_list_t;

int link_set_flags(struct netlink *netlink, uint32_t ifindex, uint32_t flags, bool on);
int link_set_mtu(struct netlink *netlink, uint32_t ifindex, uint32_t mtu);
/* Loose rp_filter, which outranks a strict one for all links; and our own addresses as sources. */
int link_relax_source_checks(struct netlink *netlink, uint32_t ifindex);
/* `address` has the length of its subnet. */
int link_set_address(struct netlink *netlink, uint32_t ifindex, const struct prefix *address,
		     bool present);
/* One that is there already is no error, and no news. */
int link_set_route(struct netlink *netlink, uint32_t ifindex, const struct link_route *route,
		   bool present);
/* Removes the route for IPv6 groups that the kernel gives every link as it comes up. */
int link_remove_group_route(struct netlink *netlink, uint32_t ifindex);
/* The caller clears it. */
link_route_list_t link_routes(struct netlink *netlink, uint32_t ifindex);

/* The rule that has packets from an address try the routes that are `by_source` first. */
int source_rule_set(struct netlink *netlink, const struct address *source, bool present);
/* The addresses that have one. The caller clears it. */
address_list_t source_rules(struct netlink *netlink);
