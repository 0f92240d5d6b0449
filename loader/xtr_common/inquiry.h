/*
 * An inquiry asks who may send a source's packets, or whether a node may join a group. It asks
 * every Map-Server at once, since a sender may have registered with only one of them, and gives up
 * after a few tries.
 */
#pragma once

#include "xtr_common/resolver.h"

enum inquiry_scope {
	ASK_FOR_ITRS = 1 << 0,
	ASK_FOR_RTRS = 1 << 1,
};

struct inquiry;

struct inquiry_answer {
	const struct eid *asked;
	const struct record *record;
	struct address server; /* no family if we have asked a Map-Resolver */
	bool is_last;
	bool is_premature; /* We asked before we knew whether the servers can vouch. */
};

/* `answer` is NULL if the inquiry has timed out. After that, or the last answer, it is freed. */
typedef void inquiry_fn(struct inquiry *inquiry, const struct inquiry_answer *answer,
			struct instant now);

struct inquiry {
	struct resolver *resolver;
	inquiry_fn *answered;
	void *owner;
	struct timer timer;
	struct instant started;
	bool is_premature;
	uint32_t pending;
	uint32_t lookup_count;
	struct inquiry_lookup {
		struct lookup lookup;
		struct inquiry *inquiry;
	} lookups[];
};

/* `wanted` is one source or, with ASK_FOR_RTRS, one stream. */
struct inquiry *inquiry_start(struct resolver *resolver, const struct eid *wanted,
			      enum inquiry_scope scope, inquiry_fn *answered, void *owner,
			      struct instant now);
/* This asks our own Map-Servers whether the node may join the (0/0,G). */
struct inquiry *inquiry_about_joiner(struct resolver *resolver, const struct eid *group,
				     const struct address *node, inquiry_fn *answered, void *owner,
				     struct instant now);
void inquiry_cancel(struct inquiry *inquiry);
