/*
 * This file checks that a claim fits its site's quota, the registry, and every list that it would
 * be on.
 */
#include "mapping/registry.h"

static bool overlap(const struct prefix *a, const struct prefix *b)
{
	return prefix_covers(a, b) || prefix_covers(b, a);
}

static bool is_served_by_trees(const struct registry *registry, const struct eid *eid)
{
	if (eid_is_link_local(eid))
		return false;
	FOR_EACH(served, &registry->rtr_entries)
		if (served->instance == eid->instance && overlap(&served->prefix, &eid->prefix) &&
		    prefix_covers(&served->group, &eid->group))
			return registry->sites->settings->replication == REPLICATION_FILTERED;
	return false;
}

/* This leaves out the members that the claim would replace. */
static void add_members(address_list_t *all, const struct registry_entry *entry,
			const struct claim *claim)
{
	const struct registrant *replaced = NULL;

	if (!entry)
		return;
	if (!eid_compare(&claim->eid, &entry->key))
		replaced = TABLE_FIND(entry->registry->registrants, &claim->registrant);
	FOR_EACH(member, &entry->members)
		if (member->registrant != replaced && !rloc_is_rtr(&member->rloc))
			ARRAY_APPEND(all, member->rloc.address);
}

bool registry_list_has_room(const struct registry *registry, const struct eid *eid,
			    const struct claim *claim)
{
	const bool multicast = eid_is_multicast(eid);
	const uint32_t limit = multicast ? RECORD_RLOCS_MAX : PREFIX_RLOCS_MAX;
	uint32_t count = claim->rloc_count;
	address_list_t all = {};

	FOR_EACH(masks, &registry->masks) {
		const struct registry_entry *entry = registry_find_masked(registry, eid, masks);

		count += entry ? entry->members.count : 0;
	}
	if (count <= limit ||
	    (multicast && (is_served_by_trees(registry, eid) ||
			   (claim->rloc_count == 1 && rloc_is_rtr(claim->rlocs)))))
		return true;
	FOR_EACH(masks, &registry->masks)
		if (multicast || masks->prefix_length == eid->prefix.length)
			add_members(&all, registry_find_masked(registry, eid, masks), claim);
	for (const struct rloc *rloc = claim->rlocs; rloc < claim->rlocs + claim->rloc_count;
	     rloc++)
		if (!rloc->rank && !rloc_is_rtr(rloc))
			ARRAY_APPEND(&all, rloc->address);
	count = all.count ? addresses_normalize(all.items, all.count) : 0;
	ARRAY_CLEAR(&all);
	return count <= limit;
}

static enum claim_result check_lists(const struct registry *registry,
				     const struct registry_entry *entry, const struct claim *claim)
{
	const uint32_t members = entry ? entry->members.count : 0;
	const bool multicast = eid_is_multicast(&claim->eid);
	struct sg sg;

	/* A saved entry may be read before its RTRs are. */
	if (multicast && (claim->adds_only || is_served_by_trees(registry, &claim->eid)))
		return members < ENTRY_MEMBERS_MAX ? CLAIM_ACCEPTED : CLAIM_LIST_FULL;
	/* The first bound applies when many registrants share one RLOC. */
	if (members >= 2 * RECORD_RLOCS_MAX ||
	    !registry_list_has_room(registry, &claim->eid, claim) ||
	    (multicast && !eid_to_sg(&claim->eid, &sg) &&
	     !registry->observer->covered_lists_have_room(registry->observer, claim)))
		return CLAIM_LIST_FULL;
	return CLAIM_ACCEPTED;
}

enum claim_result registry_check_room(const struct registry *registry,
				      const struct registry_entry *entry,
				      const struct registrant *registrant,
				      const struct claim *claim)
{
	uint32_t newcomers = 0, rtrs = 0;

	for (uint32_t i = 0; i < claim->rloc_count; i++) {
		const bool is_new = !claim->rlocs[i].rank &&
				    !entry_find_member(entry, registrant, &claim->rlocs[i]);

		newcomers += is_new;
		rtrs += is_new && rloc_is_rtr(&claim->rlocs[i]);
	}
	if (!newcomers)
		return CLAIM_ACCEPTED;
	/* A new RLOC in place of an old one needs no room. */
	if (entry && !claim->adds_only)
		FOR_EACH(member, &entry->members)
			newcomers -= newcomers && member->registrant == registrant &&
				     !claim_has(claim, &member->rloc);
	if (*registry_members_of_site(registry, claim->registrant.site) + newcomers >
	    claim->registrant.site->max_registrations)
		return CLAIM_OVER_QUOTA;
	if (registry->member_count + newcomers > registry->sites->settings->max_registrations)
		return CLAIM_REGISTRY_FULL;
	if (rtrs && registry->rtr_entries.count + rtrs > registry->sites->settings->max_rtr_entries)
		return CLAIM_TOO_MANY_RTRS;
	return check_lists(registry, entry, claim);
}
