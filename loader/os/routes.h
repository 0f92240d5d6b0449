/* The kernel's routes and neighbours. Results are 0 or a negative errno. */
#pragma once

#include "os/netlink.h"

struct kernel_route {
	uint32_t ifindex;
	struct address next_hop;
	struct address source;
	uint32_t mtu; /* 0 unless the route has one of its own */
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

/* Where UDP to `port` goes, policy rules and ECMP included. `source` may have no family. */
int route_get(struct netlink *netlink, const struct address *destination,
	      const struct address *source, uint16_t port, struct kernel_route *route);

/* The link of the family's default route, or 0. */
uint32_t route_default_link(struct netlink *netlink, enum family family);

/* Fills in the state and MAC for the link and address given. */
void neighbour_get(struct netlink *netlink, struct neighbour *neighbour);

/* Tells the kernel that it is in use: our copies bypass the code that would. */
int neighbour_use(struct netlink *netlink, const struct neighbour *neighbour);

void neighbour_parse(const struct nlmsghdr *message, struct neighbour *neighbour);
