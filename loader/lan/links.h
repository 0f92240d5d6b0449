/* This is what the election knows of our site links. The daemon fills it in after each rescan. */
#pragma once

#include "membership/router.h"
#include "pim/pim.h"

/* Each pair of values is indexed by family: IPv4, then IPv6. */
struct lan_link {
	/* Other xTRs may be on the link. That is never so for the link of [host]. */
	bool is_shared;
	bool is_running;
	bool is_attached;
	uint32_t instance;
	struct instant ready_at;     /* The hosts have answered our first query by then. */
	struct router *queriers[2];  /* not NULL if the link is shared */
	struct pim_interface pim[2]; /* no address where PIM does not run */
};

/* This is one of our addresses on a site link. */
struct lan_address {
	uint32_t vif;
	struct address address;
	struct prefix subnet;
};

struct lan_links {
	struct lan_link by_vif[VIFS_MAX]; /* vif N is at N - 1 */
	ARRAY(struct lan_address) addresses;
};
