/*
 * A watch marks an (S,G) that an ITR may have cached, because it is registered by name or we have
 * answered for it. When an entry for a prefix of sources or groups changes, the watches say which
 * lists have changed.
 */
#pragma once

#include "mapping/holdings.h"
#include "wire/eid.h"

struct watch {
	struct sg sg;
	bool registered;
	bool is_asked_for;	/* A site or a stranger has caused the watch, and owns it. */
	struct holding holding; /* It has no size while the stream is registered. */
	struct watches *home;
	struct timer timer; /* It runs while an answer of ours may be cached. */
	RB_ENTRY(watch) by_source;
	RB_ENTRY(watch) by_group;
};

struct watches {
	struct world *world;
	uint32_t max_unregistered;
	uint32_t unregistered;
	struct holdings holdings;
	RB_HEAD(source_tree, watch) by_source;
	RB_HEAD(group_tree, watch) by_group;
};

void watches_init(struct watches *watches, struct world *world, uint32_t max_unregistered);
void watches_clear(struct watches *watches);

/* The result is NULL if the stream is not watched. */
struct watch *watches_find(struct watches *watches, const struct sg *sg);

/*
 * This charges the watch to `asker`; with NULL, it keeps its owner. It returns false if the table
 * is full, and nobody has more watches to give up.
 */
bool watches_extend(struct watches *watches, const struct sg *sg, const struct owner *asker,
		    struct instant until, struct instant now);

/* Once the stream is no longer registered, its watch expires at `until`. */
void watches_set_registered(struct watches *watches, const struct sg *sg, bool registered,
			    struct instant until, struct instant now);

/*
 * This shortens a TTL, so that an ITR which has not asked does not cache a list for longer than we
 * would tell it of changes.
 */
uint32_t watches_limit_ttl(struct watches *watches, const struct sg *sg, uint32_t minutes,
			   struct instant now);

/*
 * This walks the watches that an EID covers, starting from NULL and ending with NULL. A unicast EID
 * covers the streams of its sources.
 */
struct watch *watches_next(struct watches *watches, const struct eid *eid, struct watch *previous);
