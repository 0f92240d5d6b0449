/* Sets of RLOCs, each stored once however many streams share it. NULL is the empty set. */
#pragma once

#include "base/address.h"
#include "base/table.h"

/* A spare stands in for a member that cannot be reached (8378bis §6.3). It has no padding. */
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
	/* The fallback is used in place of this set if a member cannot be reached (8378bis §8). */
	struct rloc_set *fallback;
	uint32_t spare_count;
	uint32_t count;
	/* The members are sorted by address. The spares follow them, sorted by member and rank. */
	struct address rlocs[];
};

struct rloc_sets {
	struct rloc_set *table;
};

/*
 * Both functions sort the given arrays in place. The caller owns one reference to the result, and
 * keeps its own reference to `fallback`.
 */
struct rloc_set *rloc_set_intern(struct rloc_sets *sets, struct address *rlocs, uint32_t count);
struct rloc_set *rloc_set_make(struct rloc_sets *sets, address_list_t *rlocs, spare_list_t *spares,
			       struct rloc_set *fallback);
/* A union or a difference has no fallback, unless the union is just `a` or `b` itself. */
struct rloc_set *rloc_set_union(struct rloc_sets *sets, struct rloc_set *a, struct rloc_set *b);
struct rloc_set *rloc_set_difference(struct rloc_sets *sets, const struct rloc_set *all,
				     const struct rloc_set *without);
/* The result is the set with more members, which each of its fallbacks gains too. */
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
