/* The table of the links that we are attached to, and what can be read from it. */
#pragma once

#include "datapath/alterations.h"
#include "datapath/programs.h"
#include "datapath/tc_hook.h"
#include "os/links.h"
#include "os/netdev.h"

#include "maps/links.h"

struct iface {
	const struct interface_settings
		*settings; /* NULL for a core link that we found ourselves */
	uint32_t vif;	   /* its number, or 0 */
	bool core;
	struct link link;    /* ifindex 0 while there is none */
	uint32_t key;	     /* in the links map: the ifindex, perhaps with LINK_STACK */
	uint32_t generation; /* differs whenever the link is attached anew */
	struct tc_hook tc;
	bool attached;
	enum rp_filter rp_filter;
	uint8_t host_mac[6]; /* of lispcast0, if this is its far end */

	struct iface_xdp {
		bool receives;
		bool transmits;
		uint16_t burst; /* copies in one poll */
		uint16_t width; /* copies of one packet */
		int link;
		int next_program; /* for a link of the last daemon's, until we go live; or 0 */
		uint32_t refused_at_mtu; /* asking again can reset a NIC, so only after a change */
	} xdp;
	struct alterations alterations;
	struct text reason; /* for the path in use */
};

/* Site N is ports[N - 1], for as long as it is configured. */
struct ifaces {
	const struct datapath_settings *settings;
	struct programs *programs;
	struct netlink *netlink;
	struct netdev *netdev;
	struct pins *pins;
	saved_link_list_t
		inherited; /* links that the last daemon altered, and we have not yet taken */
	bool standby;	   /* the last daemon's programs still hold the hooks */
	uint32_t generations;
	struct iface ifaces[LINKS_MAX];
};

#define FOR_EACH_IFACE(iface, all)                                                                 \
	for (__typeof__(*(all)->ifaces) *iface = (all)->ifaces; iface < (all)->ifaces + LINKS_MAX; \
	     iface++)

/* By its key in the links map. */
const struct iface *ifaces_find(const struct ifaces *ifaces, uint32_t key);
/* That of [host], of either kind; or NULL. */
const struct iface *ifaces_host(const struct ifaces *ifaces);
const char *iface_name(const struct iface *iface);
bool vif_keeps_ttl(const struct ifaces *ifaces, uint32_t vif);

static inline bool iface_is_host(const struct iface *iface)
{
	return iface->settings && iface->settings->kind == INTERFACE_HOST_DEVICE;
}

/* It has the egress of its link. The ingress is another port's, a core one. */
static inline bool iface_is_transparent(const struct iface *iface)
{
	return iface->settings && iface->settings->kind == INTERFACE_TRANSPARENT;
}

/* Whether [host] has made it, of either kind. */
static inline bool iface_serves_this_machine(const struct iface *iface)
{
	return iface_is_host(iface) || iface_is_transparent(iface);
}

/* The link on which the stack's addresses and memberships are, for a port of [host]. */
static inline uint32_t iface_stack_ifindex(const struct iface *iface)
{
	return iface_is_host(iface) ? iface->link.lower : iface->link.ifindex;
}
