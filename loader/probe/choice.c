/* The choice among a set's spares and fallbacks, by what the probes say. */
#include "probe/prober.h"

candidate_list_t choice_candidates(const struct rloc_set *set)
{
	candidate_list_t all = {};

	for (; set; set = set->fallback) {
		const struct spare *spare = rloc_set_spares(set), *end = spare + set->spare_count;

		for (const struct address *member = set->rlocs; member < set->rlocs + set->count;
		     member++) {
			const bool has_spares = spare < end && address_equal(&spare->of, member);

			ARRAY_APPEND(&all,
				     (struct candidate){ .rloc = *member,
							 .need = has_spares || set->fallback
									 ? PROBE_URGENT
									 : PROBE_STATUS_ONLY });
			for (; spare < end && address_equal(&spare->of, member); spare++)
				ARRAY_APPEND(&all, (struct candidate){ .rloc = spare->rloc,
								       .need = PROBE_URGENT });
		}
	}
	return all;
}

/*
 * This picks for each member the first of its RLOCs that is not down, or else the member's own
 * RLOC. It returns how many members have an RLOC that is not down.
 */
static uint32_t choose_members(const struct prober *prober, const struct rloc_set *set,
			       address_list_t *chosen)
{
	const struct spare *spare = rloc_set_spares(set), *end = spare + set->spare_count;
	uint32_t reachable = 0;

	chosen->count = 0;
	for (const struct address *member = set->rlocs; member < set->rlocs + set->count;
	     member++) {
		const struct address *best = prober_is_down(prober, member) ? NULL : member;

		for (; spare < end && address_equal(&spare->of, member); spare++)
			if (!best && !prober_is_down(prober, &spare->rloc))
				best = &spare->rloc;
		reachable += best != NULL;
		ARRAY_APPEND(chosen, *(best ?: member));
	}
	return reachable;
}

/*
 * Of the set and its fallbacks, we take the first whose members are all reachable. Failing that, we
 * take the last that has a reachable member, as ETRs come after RTRs, or else the set itself.
 */
address_list_t choice_make(const struct prober *prober, const struct rloc_set *set)
{
	const struct rloc_set *best = set;
	address_list_t chosen = {};

	for (; set; set = set->fallback) {
		const uint32_t reachable = choose_members(prober, set, &chosen);

		best = reachable ? set : best;
		if (reachable == set->count)
			break;
	}
	if (!set && best)
		choose_members(prober, best, &chosen);
	if (chosen.count)
		chosen.count = addresses_normalize(chosen.items, chosen.count);
	return chosen;
}
