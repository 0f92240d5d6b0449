/* The table of the links that we are attached to, and what can be read from it. */
#pragma once

#include "datapath/alterations.h"
#include "datapath/programs.h"
#include "datapath/tc_hook.h"
#include "os/links.h"
#include "os/netdev.h"

#include "maps/links.h"

struct iface {
	/* The settings are NULL for a core link that we found ourselves. */
	const struct interface_settings *settings;
	uint32_t vif; /* its number as a site link, or 0 */
	bool core;
	struct link link;    /* ifindex 0 while there is none */
	uint32_t key;	     /* its key in the links map: the ifindex, perhaps with LINK_STACK */
	uint32_t generation; /* differs whenever the link is attached anew */
	struct tc_hook tc;
	bool attached;
	enum rp_filter rp_filter;
	uint8_t host_mac[6]; /* the MAC address of lispcast0, if this is its far end */

	struct iface_xdp {
		bool receives;
		bool transmits;
		uint16_t burst; /* copies in one poll */
		uint16_t width; /* copies of one packet */
		int link;
		/*
		 * When we go live, this program goes into the last daemon's BPF link. It is 0 if
		 * none waits.
		 */
		int next_program;
		/* Asking the driver again can reset a NIC, so we ask only after the MTU changes. */
		uint32_t refused_at_mtu;
	} xdp;
	struct alterations alterations;
	struct text reason; /* why the link has XDP, TC or neither */
};

/* The link with vif N is ifaces[N - 1], for as long as it is configured. */
struct ifaces {
	const struct datapath_settings *settings;
	struct programs *programs;
	struct netlink *netlink;
	struct netdev *netdev;
	struct pins *pins;
	/* The last daemon altered these links, and we have not yet taken them over. */
	saved_link_list_t inherited;
	bool standby; /* the last daemon's programs still hold the hooks */
	uint32_t generations;
	struct iface ifaces[LINKS_MAX];
};

#define FOR_EACH_IFACE(iface, all)                                                                 \
	for (__typeof__(*(all)->ifaces) *iface = (all)->ifaces; iface < (all)->ifaces + LINKS_MAX; \
	     iface++)

/* This finds an iface by its key in the links map. */
const struct iface *ifaces_find(const struct ifaces *ifaces, uint32_t key);
/* This returns the iface of [host], whether it has a device or is transparent; or NULL. */
const struct iface *ifaces_host(const struct ifaces *ifaces);
const char *iface_name(const struct iface *iface);
bool vif_keeps_ttl(const struct ifaces *ifaces, uint32_t vif);

static inline bool iface_is_host(const struct iface *iface)
{
	return iface->settings && iface->settings->kind == INTERFACE_HOST_DEVICE;
}

/* A transparent iface has the egress of its link. The ingress belongs to another, a core iface. */
static inline bool iface_is_transparent(const struct iface *iface)
{
	return iface->settings && iface->settings->kind == INTERFACE_TRANSPARENT;
}

/* This says whether the iface belongs to [host], whether that has a device or is transparent. */
static inline bool iface_serves_this_machine(const struct iface *iface)
{
	return iface_is_host(iface) || iface_is_transparent(iface);
}

/* For the iface of [host], this returns the link that has the stack's addresses and memberships. */
static inline uint32_t iface_stack_ifindex(const struct iface *iface)
{
	return iface_is_host(iface) ? iface->link.lower : iface->link.ifindex;
}
