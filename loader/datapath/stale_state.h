/* What an earlier daemon has left in the kernel. */
#pragma once

#include "datapath/detour.h"
#include "datapath/ifaces.h"

/* This says whether an earlier daemon's programs may still be forwarding. */
bool stale_state_exists(const struct links *links);
/*
 * This removes an earlier daemon's filters, pins and detour, and undoes its changes to links. What
 * `ifaces` and `detour` use stays.
 */
void stale_state_remove(struct ifaces *ifaces, const struct detour *detour,
			const struct links *links);
/*
 * Call this when no daemon runs. It removes all stale state, the device of [host] and what
 * unicast = filtered has made, and returns 0 or a negative errno.
 */
int stale_state_remove_all(const char *pin_dir, const saved_link_list_t *altered);
