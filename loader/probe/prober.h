/*
 * RLOC probing (RFC 9301 §7.1), once for each RLOC however many lists have it. How often depends on
 * the most that any holder needs.
 */
#pragma once

#include "base/rloc_set.h"
#include "base/world.h"
#include "probe/settings.h"
#include "wire/message.h"
#include "wire/transport.h"

enum reach {
	REACH_UNKNOWN,
	REACH_UP,
	REACH_DOWN,
	REACH_RECOVERING, /* it answers again, but not yet for long enough */
};

enum probe_need {
	PROBE_FOR_SHOW, /* only so that we can say how it is; all these share idle-rate */
	PROBE_IDLE,
	PROBE_URGENT, /* a list's choice hangs on it */
};

struct probe_target {
	struct address key;
	UT_hash_handle hh;
	uint64_t secret; /* the part of the nonce that does not count the probes */
	UT_hash_handle by_secret;
	struct prober *prober;
	struct timer timer;
	uint32_t holders;
	uint32_t idle_holders;
	uint32_t urgent_holders;
	enum reach reach;
	uint32_t unanswered; /* in a row, the one on its way included */
	uint32_t falls;	     /* each soon after the last */
	uint16_t sequence;
	bool has_answered;
	struct instant sent_at;
	struct instant fell_at;
	struct instant stable_at;
	duration_t round_trip; /* smoothed */
};

struct prober;

typedef void prober_send_fn(struct prober *prober, const struct address *rloc, uint64_t nonce);
typedef void prober_changed_fn(struct prober *prober, const struct probe_target *target,
			       struct instant now);

struct prober {
	struct world *world;
	const struct probe_settings *settings;
	prober_send_fn *send;
	/* It has gone down, or come up. */
	prober_changed_fn *changed;
	struct probe_target *targets;
	struct probe_target *by_secret;
};

void prober_init(struct prober *prober, struct world *world, const struct probe_settings *settings,
		 prober_send_fn *send, prober_changed_fn *changed);
/* Groups are never probed, and never down. */
void prober_hold(struct prober *prober, const struct address *rloc, enum probe_need need,
		 struct instant now);
void prober_release(struct prober *prober, const struct address *rloc, enum probe_need need);
/* False if it answers no probe of ours. */
bool prober_receive(struct prober *prober, const struct message *reply, struct instant now);
/* For a send function. */
void probe_send(struct transport *transport, struct path path, const address_list_t *own_rlocs,
		uint64_t nonce);

bool prober_is_down(const struct prober *prober, const struct address *rloc);
const char *probe_target_state(const struct probe_target *target);

/* In choice.c. Each RLOC that a set may come to, and whether a choice hangs on it. */
struct candidate {
	struct address rloc;
	enum probe_need need;
};

typedef ARRAY(struct candidate) candidate_list_t;

candidate_list_t choice_candidates(const struct rloc_set *set);
/* Where a set's copies go now, each once. */
address_list_t choice_make(const struct prober *prober, const struct rloc_set *set);
