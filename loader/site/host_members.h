/*
 * The groups that this machine has joined on the link of [host], read from the kernel's own lists.
 * So they depend on no query or report getting through, and include those joined before we started.
 * A host with a device takes only its link-local groups from here.
 */
#pragma once

#include "datapath/datapath.h"
#include "membership/router.h"

struct host_member {
	struct sg key;
	UT_hash_handle hh;
	enum interest interest;
	struct instant created;
	uint64_t last_reading; /* that had it */
};

struct host_members {
	struct datapath *datapath;
	const struct membership_settings *settings;
	struct report_listener listener;
	struct host_member *table;
	struct timer timer;
	struct instant rested_at; /* reading takes at most a tenth of our time */
	uint64_t readings;
	uint32_t vif; /* these two are of all in the table */
	uint32_t instance;
	uint32_t group_count;  /* members for any source; the others have one */
	int loopback_joins[2]; /* a socket for each family, or negative */
};

void host_members_init(struct host_members *members, struct datapath *datapath,
		       const struct membership_settings *settings);
void host_members_clear(struct host_members *members);

/* Reads the lists now, and from then on each second. */
void host_members_read(struct host_members *members, struct instant now);
