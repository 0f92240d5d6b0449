#include "datapath/list_room.h"

#include <stdio.h>

address_list_t route_all_rlocs(const struct route *route)
{
	struct rloc_set *const sets[] = { route->rlocs, route->former };
	address_list_t rlocs = {};

	for (size_t i = 0; i < LENGTH_OF(sets); i++) {
		candidate_list_t candidates = choice_candidates(sets[i]);

		FOR_EACH(candidate, &candidates)
			ARRAY_APPEND(&rlocs, candidate->rloc);
		ARRAY_CLEAR(&candidates);
	}
	if (rlocs.count)
		rlocs.count = addresses_normalize(rlocs.items, rlocs.count);
	return rlocs;
}

static int compare_addresses(const void *a, const void *b)
{
	return address_compare(a, b);
}

static bool is_among(const address_list_t *sorted, const struct adjacency *adjacency)
{
	return sorted->count && bsearch(&adjacency->key.rloc, sorted->items, sorted->count,
					sizeof(*sorted->items), compare_addresses);
}

bool list_hold_remainder(struct lists *lists, struct list *old, const address_list_t *wanted,
			 struct list **list)
{
	address_list_t staying = {};
	bool has_unwanted = false, is_needed;
	struct route route;

	*list = NULL;
	if (!old)
		return true;
	route = (struct route){ .links = old->key.links, .hosts = old->key.hosts };
	FOR_EACH(held, &old->held)
		has_unwanted |= !held->adjacency->key.vif && !is_among(wanted, held->adjacency);
	FOR_EACH(adjacency, &old->adjacencies)
		if (is_among(wanted, *adjacency))
			ARRAY_APPEND(&staying, (*adjacency)->key.rloc);
	if (!has_unwanted)
		route.rlocs = rloc_set_hold(old->key.rlocs);
	else if (staying.count)
		route.rlocs = rloc_set_intern(old->key.rlocs->home, staying.items, staying.count);
	is_needed = route.links || route.hosts || route.rlocs;
	*list = is_needed ? list_hold_instead(lists, &route, old) : NULL;
	rloc_set_release(route.rlocs);
	ARRAY_CLEAR(&staying);
	return *list || !is_needed;
}

static uint32_t count_rlocs(const struct list *list)
{
	uint32_t count = 0;

	FOR_EACH(held, &list->held)
		count += !held->adjacency->key.vif;
	return count;
}

const struct list *lists_longest(const struct lists *lists)
{
	const struct list *longest = NULL;
	uint32_t most = 0;

	TABLE_FOR_EACH(list, lists->table) {
		const uint32_t count = count_rlocs(list);

		longest = count > most ? list : longest;
		most = MAX(most, count);
	}
	return longest;
}

static void name_longest_list(const struct lists *lists, const struct sg *owner, char *text,
			      size_t size)
{
	const struct list *longest = lists_longest(lists);

	if (longest)
		snprintf(text, size, "; the longest list has %u, and is for %s",
			 count_rlocs(longest), owner ? sg_text(owner).text : "unicast");
}

/* A site that joins many streams, each beside other receivers, makes a list for each. */
static void name_commonest_rloc(const struct lists *lists, char *text, size_t size)
{
	const struct adjacency *commonest = NULL;

	TABLE_FOR_EACH(adjacency, lists->adjacencies->table)
		if (!adjacency->key.vif && (!commonest || adjacency->lists > commonest->lists))
			commonest = adjacency;
	if (commonest)
		snprintf(text, size, "; RLOC %s is on the most lists, %u of %u",
			 address_text(&commonest->key.rloc).text, commonest->lists,
			 HASH_COUNT(lists->table));
}

void lists_log_refusal(const struct lists *lists, const struct list_refusal *refusal)
{
	static const char *const keys[] = { [LIMIT_RLOCS] = "max-rlocs",
					    [LIMIT_LISTS] = "max-lists",
					    [LIMIT_COPIES] = "max-copies" };
	char longest[sizeof(struct text) + 64] = "", commonest[sizeof(longest)] = "";

	if (refusal->limit != LIMIT_LISTS)
		name_longest_list(lists, refusal->with_longest_list, longest, sizeof(longest));
	if (refusal->limit != LIMIT_RLOCS)
		name_commonest_rloc(lists, commonest, sizeof(commonest));
	log_warning("no room for the list of %s, with %u RLOCs%s%s: raise %s in [xtr]",
		    sg_text(refusal->sg).text, rloc_set_count(refusal->route->rlocs), longest,
		    commonest, keys[refusal->limit]);
}
