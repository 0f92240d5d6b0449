/* The resolver asks the mapping system, and matches replies to lookups (RFC 9301 §5.3). */
#pragma once

#include "base/table.h"
#include "xtr_common/identity.h"

/* After so many timeouts in a row, a Map-Resolver counts as silent. */
#define TIMEOUTS_OF_SILENCE 3

struct lookup;

/* The lookup is over when this is called, so the callback may free it. */
typedef void lookup_fn(struct lookup *lookup, const struct record *answer, struct instant now);

enum lookup_kind {
	LOOKUP_MAPPING,
	LOOKUP_RTRS,	       /* who may relay the stream; see wire/extensions.h */
	LOOKUP_JOINER,	       /* whether `joiner` may join the group */
	LOOKUP_PROBE,	       /* a probe sent straight to an RLOC (RFC 9301 §7.1) */
	LOOKUP_TUNNELED_PROBE, /* a probe that goes there and back by the data port */
};

/* A lookup is embedded in its user. Its request is repeated until it is answered or cancelled. */
struct lookup {
	uint64_t key; /* the nonce */
	UT_hash_handle hh;
	struct resolver *resolver;
	lookup_fn *answered;
	struct address server; /* no family if each Map-Resolver is asked in turn */
	enum lookup_kind kind;
	enum dialect dialect; /* the dialect of the server that was asked last */
	struct eid eid;
	struct address joiner;
	struct timer timer;
	uint32_t attempts;
	struct otk otk;
	uint32_t asked; /* the index of the Map-Resolver that was asked last */
	bool has_otk;
	bool is_protected; /* LISP-SEC protected the last request. */
};

struct resolver {
	const struct identity *identity;
	struct lookup *lookups;
	uint32_t preferred;		    /* the Map-Resolver that answered last */
	uint32_t timeouts[MAP_SERVERS_MAX]; /* per Map-Resolver, since its last answer */
	struct instant last_sent;
};

void lookup_start(struct resolver *resolver, struct lookup *lookup, const struct eid *eid,
		  const struct server_settings *server, lookup_fn *answered, struct instant now);
/* `question` has the fields `eid`, `server`, `kind`, `joiner` and `answered`, and no others. */
void lookup_send(struct resolver *resolver, struct lookup *lookup, const struct lookup *question,
		 struct instant now);
void lookup_cancel(struct lookup *lookup);

void resolver_receive_reply(struct resolver *resolver, const struct message *reply,
			    const struct address *sender, struct instant now);

bool resolver_is_silent(const struct resolver *resolver, const struct address *address);
/* Call this after a Map-Resolver's address has changed. */
void resolver_follow_move(struct resolver *resolver, struct instant now);

/* This ends the long pause that follows many timeouts. Call it when an answer has become likely. */
void resolver_retry_now(struct resolver *resolver, struct instant now);
