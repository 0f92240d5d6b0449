/*
 * This module keeps the eids map equal to our own prefixes and the EID cache, and keeps the routes
 * of [host] in step with it.
 */
#pragma once

#include "base/meter.h"
#include "datapath/host.h"
#include "datapath/lists.h"
#include "xtr/xtr.h"

#include "maps/eids.h"
#include "maps/stream_counters.h"

struct written_eid {
	struct eid key;
	UT_hash_handle hh;
	struct list *lists[EID_CHOICES_MAX]; /* a list for each locator, in use or not */
	struct eid_value value;
	struct meter meter;
	enum host_route route;
	bool is_tunnelled;
};

struct eids {
	const struct xtr *xtr;
	struct lists *lists;
	struct host *host;
	struct written_eid *table;
	uint32_t last_id;
	uint32_t tunnelled; /* entries that a transparent host must look at its unicast for */
};

void eids_init(struct eids *eids, const struct xtr *xtr, struct lists *lists, struct host *host);
void eids_clear(struct eids *eids);
void eids_write(struct eids *eids, const struct eid *prefix);
/* Call this after a change to our prefixes, our settings, or the way to any RLOC. */
void eids_write_all(struct eids *eids);
void eids_read_meters(struct eids *eids, struct instant now);
struct stream_counters_value eids_counters(const struct eids *eids, const struct eid *prefix);
