/*
 * This file chooses who is listed when more RLOCs are registered than a list can hold. The sites
 * take turns, so the site with the most gives way. The choice is made whenever a list is read, so
 * it holds for any order of registration, any mix of covering entries, and restored state.
 */
#include "mapping/registry.h"

/* Each site has this many turns before the standing of its members counts against it. */
#define ASSURED_TURNS 16

/* An address that did not send its own Map-Register may be made up. */
enum standing {
	STANDING_DIRECT,
	STANDING_INDIRECT,
	STANDING_RANGE,
};

/* A candidate is one site's wish for one RLOC on the list. */
struct candidate {
	const struct member *member;
	uint32_t index; /* the RLOC's index in the list */
	uint32_t turn;
	enum standing standing;
};

typedef ARRAY(struct candidate) candidate_list_t;

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static const struct site *site_of(const struct candidate *candidate)
{
	return candidate->member->registrant->key.site;
}

static int compare_within_sites(const void *first, const void *second)
{
	const struct candidate *a = first, *b = second;

	return ORDER(site_of(a), site_of(b))
		       ?: ORDER(a->standing, b->standing)
				  ?: ORDER(a->member->serial, b->member->serial);
}

static enum standing tier_of(const struct candidate *candidate)
{
	return candidate->turn < ASSURED_TURNS ? STANDING_DIRECT : candidate->standing;
}

static int compare_across_sites(const void *first, const void *second)
{
	const struct candidate *a = first, *b = second;

	return ORDER(tier_of(a), tier_of(b))
		       ?: ORDER(a->turn, b->turn) ?: ORDER(a->member->serial, b->member->serial);
}

static int compare_to_member(const void *address, const void *member)
{
	return address_compare(address, &(*(const struct member *const *)member)->rloc.address);
}

static void add_candidates(candidate_list_t *candidates, const struct registry_entry *entry,
			   const member_list_t *list)
{
	FOR_EACH(member, &entry->members) {
		const struct member **listed =
			bsearch(&member->rloc.address, list->items, list->count, BYTES_OF(*listed),
				compare_to_member);

		if (listed)
			ARRAY_APPEND(candidates,
				     (struct candidate){
					     .member = member,
					     .index = (uint32_t)(listed - list->items),
					     .standing = eid_is_range(&entry->key) ? STANDING_RANGE
							 : member->is_indirect ? STANDING_INDIRECT
									       : STANDING_DIRECT });
	}
}

/* An RLOC that a site has registered several times costs it one turn. */
static void assign_turns(candidate_list_t *candidates, uint32_t rloc_count)
{
	const struct site **wanted_by = allocate(rloc_count, BYTES_OF(*wanted_by));
	const struct site *site = NULL;
	uint32_t kept = 0, turn = 0;

	ARRAY_SORT(candidates, compare_within_sites);
	FOR_EACH(candidate, candidates) {
		turn = site == site_of(candidate) ? turn : 0;
		site = site_of(candidate);
		if (wanted_by[candidate->index] == site)
			continue;
		wanted_by[candidate->index] = site;
		candidate->turn = turn++;
		candidates->items[kept++] = *candidate;
	}
	candidates->count = kept;
	free(wanted_by);
}

static void complain(const struct registry *registry, const struct eid *eid,
		     const struct candidate *last, struct instant now)
{
	if (last->turn)
		world_complain(
			registry->world, COUNTER_SHARE_EXCEEDED, now,
			"site %s has more than its share of the full list of %s, so some of its RLOCs are left out: check what it registers%s",
			site_of(last)->name, eid_text(eid).text,
			eid_is_multicast(eid) ? ", or add RTRs" : "");
	else
		world_complain(
			registry->world, COUNTER_LIST_FULL, now,
			"%s has more sites than its list can hold, and the newest are left out%s",
			eid_text(eid).text, eid_is_multicast(eid) ? ": so many need RTRs" : "");
}

void registry_select(const struct registry *registry, const struct eid *eid, member_list_t *list,
		     uint32_t limit, struct instant now)
{
	const struct candidate *last_left_out = NULL;
	candidate_list_t candidates = {};
	uint32_t chosen = 0, kept = 0;
	bool *is_chosen;

	if (list->count <= limit)
		return;
	FOR_EACH(masks, &registry->masks) {
		const struct registry_entry *entry = registry_find_on_list(registry, eid, masks);

		if (entry)
			add_candidates(&candidates, entry, list);
	}
	assign_turns(&candidates, list->count);
	ARRAY_SORT(&candidates, compare_across_sites);
	is_chosen = allocate(list->count, sizeof(*is_chosen));
	FOR_EACH(candidate, &candidates) {
		if (is_chosen[candidate->index])
			continue;
		if (chosen++ < limit)
			is_chosen[candidate->index] = true;
		else
			last_left_out = candidate;
	}
	if (last_left_out)
		complain(registry, eid, last_left_out, now);
	for (uint32_t i = 0; i < list->count; i++)
		if (is_chosen[i])
			list->items[kept++] = list->items[i];
	list->count = kept;
	free(is_chosen);
	ARRAY_CLEAR(&candidates);
}
