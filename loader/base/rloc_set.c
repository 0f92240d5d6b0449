#include "base/rloc_set.h"

static int compare_spares(const void *first, const void *second)
{
	const struct spare *a = first, *b = second;

	return address_compare(&a->of, &b->of) ?: (a->rank > b->rank) - (a->rank < b->rank) ?: address_compare(&a->rloc, &b->rloc);
}

/* This sorts the spares, and drops duplicates and the spares of RLOCs that are not members. */
static void normalize_spares(spare_list_t *spares, const address_list_t *rlocs)
{
	uint32_t kept = 0, member = 0;

	ARRAY_SORT(spares, compare_spares);
	FOR_EACH(spare, spares) {
		while (member < rlocs->count &&
		       address_compare(&rlocs->items[member], &spare->of) < 0)
			member++;
		if (member < rlocs->count && address_equal(&rlocs->items[member], &spare->of) &&
		    (!kept || compare_spares(spare, &spares->items[kept - 1])))
			spares->items[kept++] = *spare;
	}
	spares->count = kept;
}

struct rloc_set *rloc_set_make(struct rloc_sets *sets, address_list_t *rlocs, spare_list_t *spares,
			       struct rloc_set *fallback)
{
	struct rloc_set *set, *known;
	size_t size;

	rlocs->count = rlocs->count ? addresses_normalize(rlocs->items, rlocs->count) : 0;
	if (!rlocs->count)
		return rloc_set_hold(fallback);
	normalize_spares(spares, rlocs);
	size = sizeof(*set) + rlocs->count * sizeof(struct address) +
	       spares->count * sizeof(struct spare);
	set = allocate(1, size);
	*set = (struct rloc_set){ .home = sets,
				  .fallback = fallback,
				  .spare_count = spares->count,
				  .count = rlocs->count };
	memcpy(set->rlocs, rlocs->items, rlocs->count * sizeof(struct address));
	if (spares->count)
		memcpy(set->rlocs + set->count, spares->items,
		       spares->count * sizeof(struct spare));

	const char *key = (const char *)set + offsetof(struct rloc_set, fallback);
	const uint32_t key_size = (uint32_t)(size - offsetof(struct rloc_set, fallback));

	HASH_FIND(hh, sets->table, key, key_size, known);
	if (known) {
		free(set);
		return rloc_set_hold(known);
	}
	rloc_set_hold(fallback);
	HASH_ADD_KEYPTR(hh, sets->table, key, key_size, set);
	return rloc_set_hold(set);
}

struct rloc_set *rloc_set_intern(struct rloc_sets *sets, struct address *rlocs, uint32_t count)
{
	return rloc_set_make(sets, &(address_list_t){ .items = rlocs, .count = count },
			     &(spare_list_t){}, NULL);
}

/* The result has the members of both parts that are not in `without`. */
static struct rloc_set *combine(struct rloc_sets *sets, const struct rloc_set *const parts[2],
				const struct rloc_set *without, struct rloc_set *fallback)
{
	/* The static analyser does not follow rloc_set_count() this deep. */
	const uint32_t unwanted = without ? without->count : 0;
	address_list_t rlocs = {};
	spare_list_t spares = {};
	struct rloc_set *set;

	for (size_t part = 0; part < 2 && parts[part]; part++) {
		const struct rloc_set *from = parts[part];

		for (uint32_t i = 0, other = 0; i < from->count; i++) {
			while (other < unwanted &&
			       address_compare(&without->rlocs[other], &from->rlocs[i]) < 0)
				other++;
			if (other >= unwanted ||
			    !address_equal(&without->rlocs[other], &from->rlocs[i]))
				ARRAY_APPEND(&rlocs, from->rlocs[i]);
		}
		for (uint32_t i = 0; i < from->spare_count; i++)
			ARRAY_APPEND(&spares, rloc_set_spares(from)[i]);
	}
	set = rloc_set_make(sets, &rlocs, &spares, fallback);
	ARRAY_CLEAR(&rlocs);
	ARRAY_CLEAR(&spares);
	return set;
}

struct rloc_set *rloc_set_union(struct rloc_sets *sets, struct rloc_set *a, struct rloc_set *b)
{
	return !a || !b || a == b ? rloc_set_hold(a ?: b)
				  : combine(sets, (const struct rloc_set *[]){ a, b }, NULL, NULL);
}

struct rloc_set *rloc_set_difference(struct rloc_sets *sets, const struct rloc_set *all,
				     const struct rloc_set *without)
{
	return combine(sets, (const struct rloc_set *[]){ all, NULL }, without, NULL);
}

/* NOLINTNEXTLINE(misc-no-recursion): a record gives a set only a few fallbacks */
struct rloc_set *rloc_set_extend(struct rloc_set *set, struct rloc_set *more)
{
	struct rloc_set *fallback, *extended;

	if (!set || !more)
		return rloc_set_hold(set ?: more);
	fallback = set->fallback ? rloc_set_extend(set->fallback, more) : NULL;
	extended = combine(set->home, (const struct rloc_set *[]){ set, more }, NULL, fallback);
	rloc_set_release(fallback);
	return extended;
}

struct rloc_set *rloc_set_hold(struct rloc_set *set)
{
	if (set)
		set->references++;
	return set;
}

void rloc_set_release(struct rloc_set *set)
{
	for (struct rloc_set *fallback; set && !--set->references; set = fallback) {
		fallback = set->fallback;
		TABLE_REMOVE(set->home->table, set);
		free(set);
	}
}
