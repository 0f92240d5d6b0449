/*
 * The other xTRs of our site (8378bis §6): those that have registered one of our prefixes too. The
 * Map-Server names them, and each sends the others a heartbeat while the prefix's link is up.
 */
#pragma once

#include "wire/heartbeat.h"
#include "xtr_common/resolver.h"

/* How long the others wait for an xTR that has said it is restarting. */
#define TWIN_RESTART_TIME (15 * SECOND)

/* What we are, behind one prefix. No padding. */
struct presence {
	struct eid prefix;
	uint32_t vif;
	uint32_t up;
	struct standing standing;
};

typedef ARRAY(struct presence) presence_list_t;

struct twin {
	struct address rloc;
	struct heartbeat last;
	struct instant alive_until; /* LONG_AGO while it is not heard */
};

struct shared_prefix {
	struct eid key;
	UT_hash_handle hh;
	struct twins *home;
	struct presence presence;
	struct lookup lookup;
	struct rate_limit lookups;
	struct instant next_lookup;
	struct timer timer;
	ARRAY(struct twin) twins;
	bool asks_again; /* since the answer on its way may be too old */
	bool stale;	 /* while a new presence is read */
};

/* The owner sets the first two fields. */
struct twins {
	struct resolver *resolver;
	/* `lost` is a twin that has just gone, or NULL. */
	void (*changed)(struct twins *twins, const struct twin *lost, struct instant now);
	struct shared_prefix *prefixes;
	uint64_t run;
};

/* Says goodbye for the prefixes that are down, or no longer among them. True if any has changed. */
bool twins_set_presence(struct twins *twins, const presence_list_t *presence, struct instant now);
void twins_announce_restart(const struct twins *twins);
/* For when the Map-Server may know more than it did. */
void twins_look_again(struct twins *twins, struct instant now);
void twins_receive(struct twins *twins, const struct message *message, const struct address *sender,
		   struct instant now);

/* The rest is in precedence.c, and is about those that are alive. */
bool twins_exist(const struct twins *twins);
/* Whether the Map-Server has named some, and we hear none. */
bool twins_are_all_silent(const struct twins *twins);
bool twins_have_address(const struct twins *twins, uint32_t instance,
			const struct address *querier_address);
/* Whether a twin on that link has a lower voice than ours, as the querier has. Ours may be none. */
bool twins_have_lower_querier(const struct twins *twins, uint32_t vif, enum family family);
bool twins_are_next_to_source(const struct twins *twins, const struct sg *sg);
/* For the stream's source: one that has routers goes first, and then the highest RLOC. */
bool twins_outrank_us(const struct twins *twins, const struct sg *sg);

static inline bool twin_is_alive(const struct twin *twin)
{
	return instant_before(LONG_AGO, twin->alive_until);
}
