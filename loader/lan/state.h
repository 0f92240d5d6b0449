/* These structures hold our prefixes, and the twins behind each of them. */
#pragma once

#include "lan/links.h"
#include "lan/session.h"
#include "xtr_common/resolver.h"

#define TWINS_MAX RECORD_RLOCS_MAX /* for each prefix */
#define OUTSIDERS_MAX 4		   /* for each prefix */

/*
 * A twin loses its role only when it has failed to register for this long while another could.
 * When a Map-Server returns, a twin of release 0.1.0 may take 4 seconds to notice.
 */
#define YIELD_DELAY (5 * SECOND)

/* A presence describes us behind one prefix. It has no padding, so memcmp() can compare it. */
struct presence {
	struct eid prefix;
	uint32_t vif;
	uint32_t up;
	uint32_t has_pim;
	struct lan_attachment attachment;
};

typedef ARRAY(struct presence) presence_list_t;

struct release_probe;

struct twin {
	struct address rloc;
	struct heartbeat last;
	struct instant alive_until; /* LONG_AGO while we do not hear the twin */
	struct instant heard_at;
	struct instant unlisted_since; /* NEVER unless the Map-Server lists us but not the twin */
	struct twin_session session;
	struct release_probe *probe; /* NULL until a heartbeat without a trailer has come */
	bool is_listed;		     /* The Map-Server's last answer has its RLOC. */
	bool is_revoked;	     /* It has been unlisted for YIELD_DELAY. */
	bool has_yielded;	     /* It has said so, and has not registered since. */
	bool is_passed_over;	     /* It cannot register, so it has no part in the election. */
};

/* A twin's heartbeat that has no trailer waits here until the twin has answered the probe. */
struct release_probe {
	struct lookup lookup;
	struct shared_prefix *shared;
	struct address rloc;
	struct heartbeat held;
	struct rate_limit pace;
	struct instant overdue_at; /* Until then, the answer may just be on its way. */
};

/*
 * An outsider sends us heartbeats although we have never seen it listed. We believe nothing that it
 * says. But it may be a revoked twin that has started anew, so we tell it to stand by.
 */
struct outsider {
	struct address rloc;
	struct instant heard_at;
	struct instant unlisted_since;
	struct rate_limit answers;
	bool is_revoked;
};

struct shared_prefix {
	struct eid key;
	UT_hash_handle hh;
	struct twins *home;
	struct presence presence;
	struct timer beat_timer;
	ARRAY(struct twin) twins;
	ARRAY(struct outsider) outsiders;

	struct lookup lookup;
	struct timer lookup_timer;
	struct rate_limit lookups;
	struct instant asked_at;
	struct instant answered_at;
	uint32_t server_turn;
	bool lists_us;	 /* The Map-Server's last answer has one of our RLOCs. */
	bool asks_again; /* Another lookup must follow, as the answer on its way may be too old. */

	struct instant
		confirmed_at; /* when a Map-Server last showed that it has our registration */
	struct instant renewed_at;
	bool stale; /* While a new list of presences is read, it has not named the prefix yet. */
};

/* A link is served as a whole, so all its prefixes share one standing. */
struct link_standing {
	enum twin_standing standing;
	struct instant yields_at; /* NEVER unless we are doubtful while a twin can register */
	bool is_refused;	  /* The Map-Server lists a twin for some prefix, but not us. */
};

struct twins_ops {
	/* `lost` is a twin that has just gone, or NULL. */
	void (*changed)(struct twins *twins, const struct twin *lost, struct instant now);
	/* These two are registrar_confirmed_at() and registrar_renew(), for all Map-Servers. */
	struct instant (*confirmed_at)(struct twins *twins, const struct eid *prefix);
	void (*renew)(struct twins *twins, const struct eid *prefix, struct instant now);
};

struct twins {
	struct resolver *resolver;
	const struct twins_ops *ops;
	struct shared_prefix *prefixes;
	struct link_standing links[VIFS_MAX]; /* vif N is at N - 1 */
	struct timer review_timer;
	uint64_t run;
	uint64_t sequence; /* that of our last heartbeat */
};

static inline const struct identity *twins_identity(const struct twins *twins)
{
	return twins->resolver->identity;
}

static inline struct link_standing *link_standing_of(const struct shared_prefix *shared)
{
	return &shared->home->links[shared->presence.vif - 1];
}

static inline bool twins_have_yielded(const struct twins *twins, uint32_t vif)
{
	return twins->links[vif - 1].standing == TWIN_YIELDED;
}

static inline bool standing_is_good(enum twin_standing standing)
{
	return standing == TWIN_REGISTERED || standing == TWIN_CONFIRMED;
}

static inline bool twin_is_alive(const struct twin *twin)
{
	return instant_before(LONG_AGO, twin->alive_until);
}
