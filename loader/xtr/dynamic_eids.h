/*
 * Sources that come and go within a link's dynamic-sources (8378bis §4.3). Each is found by its
 * first packet and registered by itself, until it is idle or the Map-Server says that it has moved.
 */
#pragma once

#include "base/schedule.h"
#include "forwarding/forwarding.h"
#include "wire/record.h"

struct xtr;

struct dynamic_eid {
	struct eid key;
	UT_hash_handle hh;
	uint32_t vif;
	bool is_active;
	uint64_t notify_nonces[MAP_SERVERS_MAX]; /* no Map-Notify up to these is about this stay */
};

/* All zero is empty. */
struct dynamic_eids {
	struct dynamic_eid *table;
	struct timer timer;
};

/* A packet of that source has come in on a site link. */
void dynamic_eids_discover(struct xtr *xtr, uint32_t vif, const struct eid *source,
			   struct instant now);
/* A unicast record in an authentic Map-Notify. False unless it tells of a move. */
bool dynamic_eids_receive_notify(struct xtr *xtr, const struct record *record, uint32_t server,
				 uint64_t nonce, struct instant now);
/* Forgets those that are no longer ours to serve, and adds the others to the list. */
void dynamic_eids_list(struct xtr *xtr, site_prefix_list_t *prefixes);
void dynamic_eids_clear(struct xtr *xtr);
