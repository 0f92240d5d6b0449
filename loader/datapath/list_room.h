/* What is done for a list that finds no room: making some, and naming who holds most of it. */
#pragma once

#include "datapath/lists.h"

struct list_refusal {
	enum list_limit limit;
	const struct sg *sg;
	const struct route *route;
	const struct sg *with_longest_list; /* a stream that has lists_longest(), or NULL */
};

/* The result has every RLOC that the route may come to use, sorted. The caller clears it. */
address_list_t route_all_rlocs(const struct route *route);

/*
 * This holds a list that is `old` without the RLOCs that are not in the sorted `wanted`. *list is
 * NULL if nothing remains. It returns false if there is no room.
 */
bool list_hold_remainder(struct lists *lists, struct list *old, const address_list_t *wanted,
			 struct list **list);

/* This returns the list with the most RLOCs, or NULL if no list has any. */
const struct list *lists_longest(const struct lists *lists);
void lists_log_refusal(const struct lists *lists, const struct list_refusal *refusal);
