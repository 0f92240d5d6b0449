/*
 * The policy routing of unicast = filtered. Each instance has two tables of its own, so instances
 * may have the same addresses, and nothing that the machine routed before changes its way.
 *
 *     761  iif lctunN lookup INBOUND         the site's prefixes, by their site links
 *     762  iif lctunN blackhole
 *     763  from PREFIX fwmark MARK lookup OUTBOUND     a default route by lctunN
 *
 * The programs mark the packets of both directions. So rp_filter finds the route back to any source
 * in the other table, and no packet waits for a route to be learned.
 */
#pragma once

#include "datapath/iface.h"
#include "forwarding/forwarding.h"

/*
 * Each prefix must be behind a site link that exists. With `prune`, this removes the rules and
 * routes that no prefix needs. It returns 0 or a negative errno.
 */
int tunnel_routes_write(const struct ifaces *ifaces, const struct links *links,
			const site_prefix_list_t *prefixes, bool prune);
