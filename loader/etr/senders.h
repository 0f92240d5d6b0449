/*
 * An ETR or RTR takes tunnel packets only from senders that the configuration names, or that have a
 * permit from the mapping system (RFC 9300 §16). The programs enforce that, and show us the packets
 * of any other sender. Those wait here, in order, while we look the sender up.
 *
 * Anyone can send such packets, so every waiting sender has a standing. Each standing has its own
 * budget of fruitless lookups, and a sender gives its place up to any sender of a better standing.
 *
 *     senders.c          takes the packets, and joins the parts
 *     sender_lookups.c   decides when we may ask, and also asks ahead for the sources that we join
 *     presumed_senders.c accepts the senders that no answer could name
 *     waiting_senders.c  holds the packets until their sender is accepted or refused
 *     sender_policy.c    says whom we accept
 *     known_sources.c    remembers the prefixes that we have asked about
 *     permits.c          keeps what the answers allow, and asks for it again
 */
#pragma once

#include "etr/known_sources.h"
#include "etr/permits.h"
#include "forwarding/forwarding.h"

#define WAITING_SENDERS_MAX 2048
#define RETRY_TICK (50 * MILLISECOND)

enum standing {
	STANDING_NEW,	       /* We know nothing of its source. */
	STANDING_CONTRADICTED, /* A recent answer for its source did not name it. */
	STANDING_REFUSED,      /* An answer since it began to send did not name it. */
	STANDING_COUNT,
};

struct waiting_packet {
	TAILQ_ENTRY(waiting_packet) link;
	struct sg flow; /* `group` is the destination, of any kind */
	struct instant arrived;
	bool from_rtr;
	size_t length;
	uint8_t bytes[];
};

struct waiting_sender {
	struct address key;
	UT_hash_handle hh;
	TAILQ_ENTRY(waiting_sender) link;
	enum standing standing;
	TAILQ_HEAD(, waiting_packet) packets;
	uint32_t packet_count;
	struct rate_limit lookups;
	struct instant first_seen;
	struct instant last_seen;
	struct instant retry_at;
};

struct senders {
	const struct identity *identity;
	const struct forwarding *forwarding;
	struct sender_observer *observer; /* NULL without a datapath */
	struct permits permits;
	struct known_sources known;
	/*
	 * The last daemon accepted everyone, and no Map-Server has yet answered to tell us better.
	 */
	bool inherits_no_check;
	bool has_presumed_parent;
	bool has_presumed_itr;

	struct waiting_sender *waiting;
	TAILQ_HEAD(, waiting_sender) by_standing[STANDING_COUNT]; /* next in turn first */
	size_t waiting_bytes;
	struct timer timer;

	LIST_HEAD(, sender_lookup) lookups;
	struct rate_limit budgets[STANDING_COUNT];
	ARRAY(struct sg) expected; /* the sources that we have yet to ask ahead for */
	uint32_t lookups_ahead;
	struct timer ahead_timer;
	struct timer renewal_timer;
};

void senders_init(struct senders *senders, struct resolver *resolver,
		  const struct forwarding *forwarding);
void senders_clear(struct senders *senders);
void senders_observe(struct senders *senders, struct sender_observer *observer);

/* This is false if we take every packet, from anyone. */
bool senders_are_checked(const struct senders *senders);
void senders_inherit_no_check(struct senders *senders, bool inherits);

/* The first says whether we take this flow from the RLOC, and the second whether we take any. */
bool senders_accept(const struct senders *senders, const struct address *rloc,
		    const struct sg *flow);
bool senders_know(const struct senders *senders, const struct address *rloc);

/* The result is an RLOC that has just sent us the flow in vain, or NULL. */
const struct address *senders_refused_for(const struct senders *senders, const struct sg *flow);

/* `from_rtr` says that the LISP header has the mark of an RTR, which anyone can forge. */
struct tunnel_arrival {
	struct address rloc;
	struct sg flow;
	bool from_rtr;
};

/* Every packet comes out again by the observer's release(), at once or later. */
void senders_receive(struct senders *senders, const struct tunnel_arrival *arrival,
		     struct reader packet, struct instant now);

/* Call this for each stream that we ask for, so that its first packet need not wait. */
void senders_expect(struct senders *senders, const struct sg *sg, struct instant now);

/* These functions are in sender_lookups.c. The first is false if the sender's budget is spent. */
bool sender_lookups_ask(struct senders *senders, struct waiting_sender *sender,
			const struct sg *flow, struct instant now);
void sender_lookups_retry(struct senders *senders, enum standing standing, struct instant now);
void sender_lookups_init(struct senders *senders);
void sender_lookups_clear(struct senders *senders);

/* This adds the waiting senders that the answer could not have named to `rlocs`, with permits. */
void senders_presume(struct senders *senders, const struct inquiry_answer *answer,
		     address_list_t *rlocs, struct instant now);

/* The rest is in waiting_senders.c. The first two fail if there is no room. */
struct waiting_sender *waiting_obtain(struct senders *senders, const struct tunnel_arrival *arrival,
				      struct instant now);
bool waiting_hold(struct senders *senders, struct waiting_sender *sender,
		  const struct tunnel_arrival *arrival, struct reader bytes, struct instant now);
void waiting_discard(struct senders *senders, struct waiting_sender *sender, struct instant now);
void waiting_expire(struct senders *senders, struct waiting_sender *sender, struct instant now);
void waiting_queue_last(struct senders *senders, struct waiting_sender *sender,
			enum standing standing);
/* This says whether the sender's first packet has a source in that prefix. */
bool waiting_is_for(const struct waiting_sender *sender, const struct eid *sources);
/* This releases the packets that a new permit lets in, and says whether there were any. */
bool waiting_admit(struct senders *senders, const struct address *rloc, struct instant now);
/* This refuses the senders that have waited for those sources since `seen_by`. */
void waiting_refuse(struct senders *senders, const struct eid *sources, struct instant seen_by);
