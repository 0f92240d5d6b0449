/* This module follows the links as they come and go, and attaches the programs to them. */
#pragma once

#include "datapath/iface.h"

typedef ARRAY(uint32_t) ifindex_list_t;

/* These are the links that the configuration does not name, or need not. */
struct found_links {
	ifindex_list_t cores;
	uint32_t transparent; /* the ifindex of a transparent host's link, or 0 */
};

void ifaces_init(struct ifaces *ifaces, const struct datapath_settings *settings,
		 struct programs *programs, struct netlink *netlink, struct netdev *netdev,
		 struct pins *pins);

/* Call this at the start, and after each change to the settings. */
void ifaces_configure(struct ifaces *ifaces);

/* This returns what the settings now say of an iface's link, or NULL. */
const struct interface_settings *ifaces_settings_for(const struct ifaces *ifaces,
						     const struct iface *iface);

/* This ends the standby: each hook passes to our programs with no gap. */
void ifaces_go_live(struct ifaces *ifaces);

void ifaces_detach(struct ifaces *ifaces);

/*
 * This attaches to the links that have appeared and lets go of those that have gone. If a link
 * cannot have the path that it must, it logs the cause and returns false.
 */
bool ifaces_update(struct ifaces *ifaces, const struct links *links,
		   const struct found_links *found);

/* This is false if a filter of ours has been removed, which netlink's link events do not tell. */
bool ifaces_are_intact(const struct ifaces *ifaces);
