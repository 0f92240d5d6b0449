/*
 * Our twins are the other xTRs of our site (8378bis §6), which have registered one of our prefixes
 * too. The Map-Server names them, and each sends the others a heartbeat (wire/heartbeat.h) while
 * the prefix's link is up.
 */
#pragma once

#include "wire/heartbeat.h"
#include "xtr_common/resolver.h"

/* Twins wait this long for an xTR that has said that it is restarting. */
#define TWIN_RESTART_TIME (15 * SECOND)

/* A presence describes us behind one prefix. It has no padding, so memcmp() can compare it. */
struct presence {
	struct eid prefix;
	uint32_t vif;
	uint32_t up;
	struct lan_attachment attachment;
};

typedef ARRAY(struct presence) presence_list_t;

struct twin {
	struct address rloc;
	struct heartbeat last;
	struct instant alive_until; /* LONG_AGO while we do not hear the twin */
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
	bool asks_again; /* Another lookup must follow, as the answer on its way may be too old. */
	bool stale; /* While a new list of presences is read, it has not named the prefix yet. */
};

struct twins;

typedef void twins_changed_fn(struct twins *twins, const struct twin *lost, struct instant now);

struct twins {
	struct resolver *resolver;
	/* `lost` is a twin that has just gone, or NULL. */
	twins_changed_fn *changed;
	struct shared_prefix *prefixes;
	uint64_t run;
};

void twins_init(struct twins *twins, struct resolver *resolver, twins_changed_fn *changed);
/*
 * This says goodbye for each prefix that is down or no longer in the list. It returns true if any
 * presence in the list is new or has changed.
 */
bool twins_set_presence(struct twins *twins, const presence_list_t *presence, struct instant now);
void twins_announce_restart(const struct twins *twins);
/* Call this when the Map-Server may know more twins than it did. */
void twins_look_again(struct twins *twins, struct instant now);
void twins_receive(struct twins *twins, const struct message *message, const struct address *sender,
		   struct instant now);

static inline bool twin_is_alive(const struct twin *twin)
{
	return instant_before(LONG_AGO, twin->alive_until);
}
