/*
 * The (S,G)s that an ITR may have cached: those registered by name, and those that we have answered
 * for. When an entry for a prefix of sources or groups changes, these are the lists that it
 * changes.
 */
#pragma once

#include "base/world.h"
#include "wire/eid.h"

struct watch {
	struct sg sg;
	bool registered;
	struct watches *home;
	struct timer timer; /* runs while an answer of ours may be cached */
	RB_ENTRY(watch) by_source;
	RB_ENTRY(watch) by_group;
};

struct watches {
	struct world *world;
	uint32_t max_unregistered;
	uint32_t unregistered;
	RB_HEAD(source_tree, watch) by_source;
	RB_HEAD(group_tree, watch) by_group;
};

void watches_init(struct watches *watches, struct world *world, uint32_t max_unregistered);
void watches_clear(struct watches *watches);

/* False if there is no room for another. */
bool watches_extend(struct watches *watches, const struct sg *sg, struct instant until);

/* Once it is no longer registered, the watch lasts `until`. */
void watches_set_registered(struct watches *watches, const struct sg *sg, bool registered,
			    struct instant until);

/*
 * Keeps an ITR that has not asked from caching a
 * list for longer than we would tell it of changes.
 */
uint32_t watches_limit_ttl(struct watches *watches, const struct sg *sg, uint32_t minutes,
			   struct instant now);

/* Walks the watches that an EID covers, from NULL to NULL. A unicast EID covers its sources'. */
struct watch *watches_next(struct watches *watches, const struct eid *eid, struct watch *previous);
