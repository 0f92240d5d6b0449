/*
 * We read the groups that this machine has joined on the link of [host] from the kernel's own
 * lists. So they depend on no query or report getting through, and include the groups joined before
 * we started. A host with a device takes only its link-local groups from here.
 */
#pragma once

#include "datapath/datapath.h"
#include "membership/router.h"

struct host_member {
	struct sg key;
	UT_hash_handle hh;
	enum interest interest;
	struct instant created;
	uint64_t last_reading; /* the number of the last reading that listed it */
};

struct host_members {
	struct datapath *datapath;
	const struct membership_settings *settings;
	struct report_listener listener;
	struct host_member *table;
	struct timer timer;
	/* We rest until then, so that reading takes at most a tenth of our time. */
	struct instant rested_at;
	uint64_t readings;
	/* Every member in the table has this vif and this instance. */
	uint32_t vif;
	uint32_t instance;
	uint32_t group_count;  /* the number of members that name no source */
	int loopback_joins[2]; /* a socket for each family, or negative */
};

void host_members_init(struct host_members *members, struct datapath *datapath,
		       const struct membership_settings *settings);
void host_members_clear(struct host_members *members);

/* This reads the kernel's lists now, and from then on each second. */
void host_members_read(struct host_members *members, struct instant now);
