/*
 * A session shows that heartbeats come from one twin, and are new.
 *
 * Twins need not share a key. So each of our heartbeats carries a random challenge, which only
 * reaches the twin's RLOC, and the twin uses it as the key of its proof. The first use of a
 * challenge replaces it. Until the twin has heard the next one, the sequence number must grow.
 *
 * Twins that do share a Map-Server's key also find each other's MACs right. While such heartbeats
 * keep coming, no weaker one is accepted, which keeps out even those who can see the challenge.
 */
#pragma once

#include "wire/heartbeat.h"
#include "xtr_common/identity.h"

struct twin_session {
	uint64_t challenge;	 /* ours, which no heartbeat has met yet */
	uint64_t used_challenge; /* ours before that; 0 until we have accepted a heartbeat */
	uint64_t their_challenge;
	uint64_t run;
	uint64_t sequence;
	struct instant proven_until;   /* Until then, a heartbeat needs a proof. */
	struct instant keyed_until;    /* Until then, it needs the MAC of a key of ours too. */
	struct instant released_until; /* Until then, the twin is known to run release 0.1.0. */
	struct rate_limit answers;
};

enum session_verdict {
	SESSION_ACCEPTED,
	SESSION_OPENING, /* One side does not know the other's challenge yet. */
	SESSION_UNPROVEN,
	SESSION_REPLAYED,
	SESSION_KEYLESS,
};

void session_init(struct twin_session *session, struct world *world);

/* The result points into the settings. It has the first distinct keys of our Map-Servers. */
struct heartbeat_keys session_keys(const struct xtr_settings *settings);

/* This takes a heartbeat that has a trailer. The session changes only if it is accepted. */
enum session_verdict session_receive(struct twin_session *session, const struct identity *identity,
				     const struct message *message, const struct heartbeat *heard,
				     struct instant now);

static inline bool session_is_with_release(const struct twin_session *session, struct instant now)
{
	return instant_before(now, session->released_until);
}
