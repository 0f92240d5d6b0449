/* Asks the mapping system, and matches its replies to the questions (RFC 9301 §5.3). */
#pragma once

#include "base/table.h"
#include "xtr_common/identity.h"

/* After so many timeouts in a row, a Map-Resolver counts as silent. */
#define TIMEOUTS_OF_SILENCE 3

struct lookup;

/* The lookup is over by then, and may be freed. */
typedef void lookup_fn(struct lookup *lookup, const struct record *answer, struct instant now);

enum lookup_kind {
	LOOKUP_MAPPING,
	LOOKUP_PROBE,	       /* straight to an RLOC (RFC 9301 §7.1) */
	LOOKUP_TUNNELED_PROBE, /* the same, there and back by the data port */
};

/* Embedded in its owner. It is asked again until it is answered or cancelled. */
struct lookup {
	uint64_t key; /* the nonce */
	UT_hash_handle hh;
	struct resolver *resolver;
	lookup_fn *answered;
	struct address server; /* no family: each Map-Resolver in turn */
	enum lookup_kind kind;
	enum dialect dialect; /* of the one asked last */
	struct eid eid;
	struct timer timer;
	uint32_t attempts;
	struct otk otk;
	uint32_t asked; /* the index of the last resolver */
	bool has_otk;
	bool is_protected; /* by LISP-SEC, when it was last asked */
};

struct resolver {
	const struct identity *identity;
	struct lookup *lookups;
	uint32_t preferred;		    /* the Map-Resolver that answered last */
	uint32_t timeouts[MAP_SERVERS_MAX]; /* of each Map-Resolver, since its last answer */
	struct instant last_sent;
};

void lookup_start(struct resolver *resolver, struct lookup *lookup, const struct eid *eid,
		  const struct server_settings *server, lookup_fn *answered, struct instant now);
void lookup_probe(struct resolver *resolver, struct lookup *lookup, const struct eid *eid,
		  const struct address *rloc, enum lookup_kind kind, lookup_fn *answered,
		  struct instant now);
void lookup_cancel(struct lookup *lookup);

void resolver_receive_reply(struct resolver *resolver, const struct message *reply,
			    const struct address *sender, struct instant now);

bool resolver_is_silent(const struct resolver *resolver, const struct address *address);
/* After a Map-Resolver has got another address. */
void resolver_follow_move(struct resolver *resolver, struct instant now);

/* Ends the long pause that follows many timeouts: there is reason to hope. */
void resolver_retry_now(struct resolver *resolver, struct instant now);
