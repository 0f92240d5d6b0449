/* The machine's links and addresses, from netlink. Results are 0 or a negative errno. */
#pragma once

#include <net/if.h>

#include "os/netlink.h"

enum link_framing {
	FRAMING_OTHER,
	FRAMING_ETHERNET,
	FRAMING_NONE, /* tun, WireGuard and the like */
};

struct link {
	uint32_t ifindex;
	char name[IFNAMSIZ];
	char kind[IFNAMSIZ]; /* "" for hardware */
	enum link_framing framing;
	uint8_t mac[6];
	uint32_t mtu;
	uint32_t lower;		 /* a VLAN's parent, or a veth's peer */
	int32_t lower_namespace; /* -1 if `lower` is in our own namespace */
	uint32_t master;
	uint32_t carrier_changes;
	uint8_t multicast_router; /* a bridge's mcast_router mode */
	bool running;
	bool loopback;
	bool allmulti; /* set by the link's own flag, not for a socket's sake */
	bool has_native_xdp;
};

struct link_address {
	uint32_t ifindex;
	struct address address;
	struct prefix subnet;
	bool usable; /* not tentative */
};

/* This is a snapshot. We take a whole new snapshot after any event, so lost events do no harm. */
struct links {
	ARRAY(struct link) links;
	ARRAY(struct link_address) addresses;
};

/* On failure the old snapshot stays. */
int links_load(struct links *links, struct netlink *netlink);
void links_clear(struct links *links);

const struct link *links_find(const struct links *links, uint32_t ifindex);
const struct link *links_find_named(const struct links *links, const char *name);
const struct link_address *links_find_address(const struct links *links,
					      const struct address *address);

static inline bool link_is(const struct link *link, const char *kind)
{
	return strcmp(link->kind, kind) == 0;
}

enum rp_filter {
	RP_FILTER_OFF,
	RP_FILTER_STRICT,
	RP_FILTER_LOOSE,
};

/* The result is the setting in effect: the higher of the link's own and that for all links. */
enum rp_filter link_rp_filter(const struct link *link);

/* This says whether forwarding has been turned on for all links at once. */
bool machine_forwards(enum family family);
/* This says whether the kernel forwards what comes in on the link. */
bool link_forwards(const struct link *link, enum family family);

/* This finds the other end of a veth, in whatever namespace it is. */
int link_get_peer(struct netlink *netlink, const struct link *veth, struct link *peer);

int link_create_veth(struct netlink *netlink, const char *name, const char *peer_name, uint32_t mtu,
		     uint32_t queues);

/*
 * The link comes up, but the stack leaves it alone: it has no ARP, no multicast and no IPv6
 * address, and GRO merges nothing.
 */
int link_bring_up_silent(struct netlink *netlink, uint32_t ifindex);
int link_delete(struct netlink *netlink, const char *name);
int bridge_set_multicast_router(struct netlink *netlink, uint32_t ifindex, uint8_t mode);
