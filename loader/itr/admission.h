/*
 * Other sites can fill the map-cache: a receiver by registering streams that never flow, and a
 * source or a sender by packets. This file decides which streams get an entry when room is short,
 * and which entries give way. An entry is charged to the RLOC that has asked for it until it has
 * had a packet, and from then on to its source, or at an RTR to its sender.
 */
#pragma once

#include "itr/cache_state.h"

/* This says why a stream wants an entry, with the weakest reason first. */
enum demand {
	DEMAND_JOINED, /* Its first packet would make an entry in any case. */
	DEMAND_HINTED, /* No packet comes without the entry, but anyone may have said so. */
	DEMAND_NEEDED, /* No packet comes without the entry, or its tree waits for us. */
	DEMAND_ADOPTED,
	DEMAND_FLOWING,
};

/* This may evict another entry. It returns NULL if there is no room, and has then counted that. */
struct cache_entry *admission_create(struct map_cache *cache, const struct sg *sg,
				     enum demand demand, const struct address *owner,
				     struct instant now);
