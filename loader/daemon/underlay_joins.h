/*
 * These are the kernel's memberships of our underlay groups. Each membership has its own socket,
 * since one socket can hold only a few.
 */
#pragma once

#include "datapath/datapath.h"
#include "overlay_pim/overlay_pim.h"

struct underlay_join {
	struct address group;
	struct address itr; /* no family for an any-source join */
	uint32_t ifindex;
	int fd;
};

typedef ARRAY(struct underlay_join) underlay_join_list_t;

struct underlay_joins {
	struct datapath *datapath;
	const struct overlay_pim *overlay_pim;
	underlay_join_list_t held;
};

void underlay_joins_init(struct underlay_joins *joins, struct datapath *datapath,
			 const struct overlay_pim *overlay_pim);

/* Call this after a change to the groups, the ITRs or the links. It joins before it leaves. */
void underlay_joins_update(struct underlay_joins *joins, struct instant now);
void underlay_joins_close(struct underlay_joins *joins);
