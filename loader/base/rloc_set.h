/* Sets of RLOCs, each stored once however many streams share it. NULL is the empty set. */
#pragma once

#include "base/address.h"
#include "base/table.h"

/* Stands in for a member that cannot be reached (8378bis §6.3). No padding. */
struct spare {
	struct address of;
	uint32_t rank; /* the lowest is tried first */
	struct address rloc;
};

typedef ARRAY(struct spare) spare_list_t;

struct rloc_set {
	UT_hash_handle hh;
	struct rloc_sets *home;
	size_t references;
	struct rloc_set *fallback; /* to use instead if a member cannot be reached (8378bis §8) */
	uint32_t spare_count;
	uint32_t count;
	struct address rlocs[]; /* sorted; the spares follow, sorted likewise */
};

struct rloc_sets {
	struct rloc_set *table;
};

/*
 * Both sort their arrays in place.
 * The caller owns one reference, and keeps its own to `fallback`.
 */
struct rloc_set *rloc_set_intern(struct rloc_sets *sets, struct address *rlocs, uint32_t count);
struct rloc_set *rloc_set_make(struct rloc_sets *sets, address_list_t *rlocs, spare_list_t *spares,
			       struct rloc_set *fallback);
/* Unless one is the result as it is, both leave the fallbacks out. */
struct rloc_set *rloc_set_union(struct rloc_sets *sets, struct rloc_set *a, struct rloc_set *b);
struct rloc_set *rloc_set_difference(struct rloc_sets *sets, const struct rloc_set *all,
				     const struct rloc_set *without);
/* Adds members to the set, and to each of its fallbacks. */
struct rloc_set *rloc_set_extend(struct rloc_set *set, struct rloc_set *more);
struct rloc_set *rloc_set_hold(struct rloc_set *set);
void rloc_set_release(struct rloc_set *set);

static inline uint32_t rloc_set_count(const struct rloc_set *set)
{
	return set ? set->count : 0;
}

static inline const struct spare *rloc_set_spares(const struct rloc_set *set)
{
	return (const struct spare *)(set->rlocs + set->count);
}
