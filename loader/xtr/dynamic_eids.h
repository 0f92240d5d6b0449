/*
 * Dynamic EIDs are sources that come and go within a link's dynamic-sources (8378bis §4.3). Each is
 * found by its first packet and has its own registration, until it is idle or the Map-Server says
 * that it has moved.
 */
#pragma once

#include "itr/map_cache.h"

struct dynamic_eid {
	struct eid key;
	UT_hash_handle hh;
	uint32_t vif;
	bool is_active;
	/* A Map-Notify with a nonce up to its server's here is from before the source arrived. */
	uint64_t notify_nonces[MAP_SERVERS_MAX];
};

struct dynamic_eids;

/* The xTR is told when a source has come or gone, and then calls dynamic_eids_list(). */
typedef void dynamic_eids_fn(struct dynamic_eids *eids, struct instant now);

struct dynamic_eids {
	const struct identity *identity;
	const struct map_cache *cache;
	const site_prefix_list_t *configured; /* the site's other prefixes */
	dynamic_eids_fn *changed;
	struct dynamic_eid *table;
	struct timer timer;
};

void dynamic_eids_init(struct dynamic_eids *eids, const struct identity *identity,
		       const struct map_cache *cache, const site_prefix_list_t *configured,
		       dynamic_eids_fn *changed);

/* A packet of that source has come in on a site link. */
void dynamic_eids_discover(struct dynamic_eids *eids, uint32_t vif, const struct eid *source,
			   struct instant now);
/*
 * This takes a unicast record of an authentic Map-Notify. It returns true if that tells of a move.
 */
bool dynamic_eids_receive_notify(struct dynamic_eids *eids, const struct record *record,
				 uint32_t server, uint64_t nonce, struct instant now);
/* This forgets the dynamic EIDs that we may no longer serve, and adds the others to the list. */
void dynamic_eids_list(struct dynamic_eids *eids, site_prefix_list_t *prefixes);
void dynamic_eids_clear(struct dynamic_eids *eids);

/* Call this when a Map-Server has been replaced or moved, since each has nonces of its own. */
void dynamic_eids_follow_servers(struct dynamic_eids *eids);
