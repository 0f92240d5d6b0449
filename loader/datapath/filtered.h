/*
 * With unicast = filtered, the kernel forwards unicast between a site link and the tunnel, so that
 * netfilter and conntrack see both directions. The programs still decide what crosses.
 *
 *     site link -- lispcast_tc marks ----> FORWARD --> lctunN ==== lcfarN -- lispcast_tc --> core
 *     site link <-------------------------- FORWARD <-- lctunN <------------- lispcast_tc <-- core
 *
 * tunnel_links.h makes the links, tunnel_routes.h the routes, and site_forwarding.h lets the site
 * links forward. If any of them fails, the programs drop the packets and never deliver them
 * directly. All of it outlives a daemon that crashes or restarts.
 */
#pragma once

#include "datapath/site_forwarding.h"
#include "datapath/tunnel_links.h"
#include "forwarding/forwarding.h"

/* This says what is wrong between unicast and the firewall. The cure is NULL if nothing is. */
struct firewall_finding {
	char detail[256];
	const char *cure;
};

struct filtered {
	const struct ifaces *ifaces;
	const struct links *links;
	const struct forwarding *table;
	struct tunnel_links tunnels;
	struct site_forwarding forwarding;
	forwarding_switch_list_t needed; /* the tunnel links that we have found forwarding */
	struct firewall_finding link_fault;
	struct firewall_finding route_fault;
	/* Packets may be on their way by the last configuration, so nothing is removed yet. */
	bool is_draining;
};

void filtered_init(struct filtered *filtered, const struct ifaces *ifaces,
		   const struct links *links, const struct forwarding *table);
void filtered_clear(struct filtered *filtered);

/* This makes the links that are missing. It returns true if any link has changed. */
bool filtered_follow_links(struct filtered *filtered);
/* Call this after any change of links, routes or our prefixes, before the eids map is written. */
void filtered_follow_routes(struct filtered *filtered);
/* This ends the draining, and removes what an earlier daemon or configuration has left. */
void filtered_sweep(struct filtered *filtered);
/* This removes all that we or an earlier daemon have made. */
void filtered_remove(struct filtered *filtered);
/* This returns false after a change that netlink's events may not tell. */
bool filtered_is_intact(const struct filtered *filtered);

/*
 * With unicast = yes, this asks the kernel for forward rules that unicast bypasses. With filtered,
 * it says what keeps unicast from flowing.
 */
struct firewall_finding filtered_examine(const struct filtered *filtered);
