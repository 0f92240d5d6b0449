/* What an earlier daemon has left in the kernel. */
#pragma once

#include "datapath/detour.h"
#include "datapath/ifaces.h"

/* Whether one may still be forwarding. */
bool stale_state_exists(const struct links *links);
/* Its filters, pins and detour, and its changes to links. What these two have stays. */
void stale_state_remove(struct ifaces *ifaces, const struct detour *detour,
			const struct links *links);
/* For when no daemon runs: all of that, and the host's device. 0 or a negative errno. */
int stale_state_remove_all(const char *pin_dir, const saved_link_list_t *altered);
