/* The kernel's routes and neighbours. Results are 0 or a negative errno. */
#pragma once

#include "os/netlink.h"

struct kernel_route {
	uint32_t ifindex;
	struct address next_hop;
	struct address source;
	uint32_t mtu; /* 0 unless one is configured for the route; never one that ICMP has taught */
	bool local;
};

enum neighbour_state {
	NEIGHBOUR_UNKNOWN,
	NEIGHBOUR_RESOLVING,
	NEIGHBOUR_FAILED,
	NEIGHBOUR_STALE, /* usable, but the kernel checks it only if it is used */
	NEIGHBOUR_VALID,
};

struct neighbour {
	uint32_t ifindex;
	struct address address;
	enum neighbour_state state;
	uint8_t mac[6];
};

/*
 * This finds the route for UDP to `port`, with policy rules and ECMP applied. `source` may have no
 * family.
 */
int route_get(struct netlink *netlink, const struct address *destination,
	      const struct address *source, uint16_t port, struct kernel_route *route);

/* The result is the ifindex of the family's default route, or 0 if there is no such route. */
uint32_t route_default_link(struct netlink *netlink, enum family family);

/* This fills in the state and the MAC address, given the neighbour's ifindex and IP address. */
void neighbour_get(struct netlink *netlink, struct neighbour *neighbour);

/* This tells the kernel that the neighbour is in use. Our copies bypass the code that would. */
int neighbour_use(struct netlink *netlink, const struct neighbour *neighbour);

void neighbour_parse(const struct nlmsghdr *message, struct neighbour *neighbour);
