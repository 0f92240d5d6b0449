/*
 * The kernel's memberships of our underlay groups.
 * Each has a socket, since one socket takes few.
 */
#pragma once

#include "base/address.h"
#include "base/instant.h"

struct gateway;

struct underlay_join {
	struct address group;
	struct address itr; /* no family: any */
	uint32_t ifindex;
	int fd;
};

typedef ARRAY(struct underlay_join) underlay_join_list_t;

/* After a change to the groups, the ITRs or the links. It joins before it leaves. */
void underlay_joins_update(struct gateway *gateway, struct instant now);
void underlay_joins_close(underlay_join_list_t *joins);
