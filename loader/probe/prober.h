/*
 * RLOC probing (RFC 9301 §7.1), which is done once for each RLOC however many lists have it.
 *
 * A struct prober has a struct probe_target for each RLOC that somebody holds. It finds a target by
 * its address, or by the secret in a reply's nonce. A target counts its holders by their need, and
 * the greatest need decides how often its timer sends a probe (settings.h). After too many
 * unanswered probes the target is down. If it had been up before, it must then answer for a
 * hold-down time before it is up again.
 *
 * choice.c uses these states to choose among the spares and fallbacks of a struct rloc_set.
 * name_table.h does a similar job for peers that are given by host name: it keeps each name on an
 * address at which the peer answers. path_mtu.h checks by padded probes how narrow a path is.
 */
#pragma once

#include "base/rloc_set.h"
#include "base/world.h"
#include "probe/path_mtu.h"
#include "probe/settings.h"
#include "wire/message.h"
#include "wire/transport.h"

enum reach {
	REACH_UNKNOWN,
	REACH_UP,
	REACH_DOWN,
	REACH_RECOVERING, /* the RLOC answers again, but not yet for long enough */
};

enum probe_need {
	PROBE_STATUS_ONLY, /* only to show the RLOC's state; all such probes share idle-rate */
	PROBE_IDLE,
	PROBE_URGENT, /* the choice of a list's RLOCs depends on this RLOC */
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
	uint32_t unanswered; /* unanswered probes in a row, the one on its way included */
	uint32_t falls;	     /* how often it went down, each time soon after the last */
	uint16_t sequence;
	bool has_answered;
	struct instant sent_at;
	struct instant fell_at;
	struct instant stable_at;
	duration_t round_trip; /* a moving average */
};

struct prober;

typedef void prober_send_fn(struct prober *prober, const struct address *rloc, uint64_t nonce);
typedef void prober_changed_fn(struct prober *prober, const struct probe_target *target,
			       struct instant now);

struct prober {
	struct world *world;
	const struct probe_settings *settings;
	prober_send_fn *send;
	/* This is called when an RLOC has gone down or come up. */
	prober_changed_fn *changed;
	struct probe_target *targets;
	struct probe_target *by_secret;
	struct mtu_prober *mtu_prober; /* It gets the answers to its own probes, and may be NULL. */
};

void prober_init(struct prober *prober, struct world *world, const struct probe_settings *settings,
		 prober_send_fn *send, prober_changed_fn *changed);
/* Groups are never probed, and never down. */
void prober_hold(struct prober *prober, const struct address *rloc, enum probe_need need,
		 struct instant now);
void prober_release(struct prober *prober, const struct address *rloc, enum probe_need need);
/* This returns false if the message answers no probe of ours. */
bool prober_receive(struct prober *prober, const struct message *reply, struct instant now);
/* This encodes and sends one probe. A prober_send_fn can call it. */
void probe_send(struct transport *transport, struct path path, const address_list_t *own_rlocs,
		uint64_t nonce);

bool prober_is_down(const struct prober *prober, const struct address *rloc);
const char *probe_target_state(const struct probe_target *target);

/*
 * A candidate is an RLOC that a set's copies may go to, with a need that says whether a choice
 * depends on it. The functions below are in choice.c.
 */
struct candidate {
	struct address rloc;
	enum probe_need need;
};

typedef ARRAY(struct candidate) candidate_list_t;

candidate_list_t choice_candidates(const struct rloc_set *set);
/* The result lists the RLOCs that the set's copies go to now, each RLOC once. */
address_list_t choice_make(const struct prober *prober, const struct rloc_set *set);
