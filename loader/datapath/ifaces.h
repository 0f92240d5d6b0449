/* Follows the links as they come and go, and attaches the programs to them. */
#pragma once

#include "datapath/iface.h"

typedef ARRAY(uint32_t) ifindex_list_t;

/* The links that the configuration does not name, or need not. */
struct found_links {
	ifindex_list_t cores;
	uint32_t transparent; /* the ifindex of a transparent host's, or 0 */
};

void ifaces_init(struct ifaces *ifaces, const struct datapath_settings *settings,
		 struct programs *programs, struct netlink *netlink, struct netdev *netdev,
		 struct pins *pins);

/* Call this at the start, and after each change to the settings. */
void ifaces_configure(struct ifaces *ifaces);

/* What the settings now say of a port's link, or NULL. */
const struct interface_settings *ifaces_settings_for(const struct ifaces *ifaces,
						     const struct iface *iface);

/* Ends the standby: each hook passes to our programs with no gap. */
void ifaces_go_live(struct ifaces *ifaces);

void ifaces_detach(struct ifaces *ifaces);

/*
 * Attaches to what has appeared and lets go of what has gone. False, with the cause logged, if a
 * link cannot have the path that it must.
 */
bool ifaces_update(struct ifaces *ifaces, const struct links *links,
		   const struct found_links *found);

/* False if a filter of ours has been removed, of which netlink's groups for links say nothing. */
bool ifaces_are_intact(const struct ifaces *ifaces);
