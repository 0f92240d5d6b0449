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
	int32_t lower_namespace; /* -1: this one */
	uint32_t master;
	uint32_t carrier_changes;
	uint8_t multicast_router; /* of a bridge */
	bool running;
	bool loopback;
	bool allmulti; /* by its own flag, not for a socket's sake */
	bool has_native_xdp;
};

struct link_address {
	uint32_t ifindex;
	struct address address;
	struct prefix subnet;
	bool usable; /* not tentative */
};

/* A snapshot. Taking a whole new one after any event is what makes lost events harmless. */
struct links {
	ARRAY(struct link) links;
	ARRAY(struct link_address) addresses;
};

/* Keeps the old snapshot on failure. */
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

/* The setting that is in effect on it. */
enum rp_filter link_rp_filter(const struct link *link);

/* The other end of a veth, in whatever namespace. */
int link_get_peer(struct netlink *netlink, const struct link *veth, struct link *peer);

int link_create_veth(struct netlink *netlink, const char *name, const char *peer_name, uint32_t mtu,
		     uint32_t queues);

/* Up, but left alone by the stack: no ARP, no multicast, no IPv6 address, nothing merged by GRO. */
int link_bring_up_silent(struct netlink *netlink, uint32_t ifindex);
int link_delete(struct netlink *netlink, const char *name);
int bridge_set_multicast_router(struct netlink *netlink, uint32_t ifindex, uint8_t mode);
