/*
 * This file checks a claim against the limits of its own xTR and site. What other sites have
 * registered never counts here, so that they cannot get it refused. Where sites compete,
 * selection.c and eviction.c decide.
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

static bool has_indirect_rloc(const struct claim *claim)
{
	for (uint32_t i = 0; i < claim->rloc_count; i++)
		if (!claim->rlocs[i].rank && claim_is_indirect(claim, &claim->rlocs[i]))
			return true;
	return false;
}

/* RLOCs that may be made up do not keep out an xTR of the same site that registers its own. */
static bool counts_against(const struct member *member, const struct claim *claim, bool is_indirect)
{
	return member->registrant->key.site == claim->registrant.site &&
	       (is_indirect || !member->is_indirect);
}

/* This leaves out the members that the claim would replace. */
static void add_members(address_list_t *all, const struct registry_entry *entry,
			const struct claim *claim)
{
	const bool is_indirect = has_indirect_rloc(claim);
	const struct registrant *replaced = NULL;

	if (!entry)
		return;
	if (!eid_compare(&claim->eid, &entry->key))
		replaced = TABLE_FIND(entry->registry->registrants, &claim->registrant);
	FOR_EACH(member, &entry->members)
		if (member->registrant != replaced && !rloc_is_rtr(&member->rloc) &&
		    counts_against(member, claim, is_indirect))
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
		add_members(&all, registry_find_on_list(registry, eid, masks), claim);
	for (const struct rloc *rloc = claim->rlocs; rloc < claim->rlocs + claim->rloc_count;
	     rloc++)
		if (!rloc->rank && !rloc_is_rtr(rloc))
			ARRAY_APPEND(&all, rloc->address);
	count = all.count ? addresses_normalize(all.items, all.count) : 0;
	ARRAY_CLEAR(&all);
	return count <= limit;
}

/* This bound applies when many registrants share one RLOC. */
static bool is_crowded(const struct registry_entry *entry, const struct claim *claim)
{
	const bool is_indirect = has_indirect_rloc(claim);
	uint32_t members = 0;

	if (entry && entry->members.count >= 2 * RECORD_RLOCS_MAX)
		FOR_EACH(member, &entry->members)
			members += counts_against(member, claim, is_indirect);
	return members >= 2 * RECORD_RLOCS_MAX;
}

static bool lists_have_room(const struct registry *registry, const struct registry_entry *entry,
			    const struct claim *claim)
{
	const bool multicast = eid_is_multicast(&claim->eid);
	struct sg sg;

	/* A saved entry may be read before its RTRs are, and in any order of its members. */
	if (claim->adds_only || (multicast && is_served_by_trees(registry, &claim->eid)))
		return true;
	return !is_crowded(entry, claim) && registry_list_has_room(registry, &claim->eid, claim) &&
	       (!multicast || eid_to_sg(&claim->eid, &sg) ||
		registry->observer->covered_lists_have_room(registry->observer, claim));
}

static uint32_t count_without_spares(const struct claim *claim)
{
	uint32_t rlocs = 0;

	for (uint32_t i = 0; i < claim->rloc_count; i++)
		rlocs += !claim->rlocs[i].rank;
	return rlocs;
}

/* It returns false if the claim has no RLOC that is new. */
static bool measure(const struct registry_entry *entry, const struct registrant *registrant,
		    const struct claim *claim, struct growth *growth)
{
	*growth = (struct growth){};
	for (uint32_t i = 0; i < claim->rloc_count; i++) {
		const bool is_new = !claim->rlocs[i].rank &&
				    !entry_find_member(entry, registrant, &claim->rlocs[i]);

		growth->members += is_new;
		growth->rtrs +=
			is_new && eid_is_multicast(&claim->eid) && rloc_is_rtr(&claim->rlocs[i]);
	}
	if (!growth->members)
		return false;
	growth->etrs = growth->members - growth->rtrs;
	/* A new RLOC in place of an old one needs no room. */
	if (entry && !claim->adds_only)
		FOR_EACH(member, &entry->members) {
			if (member->registrant != registrant || claim_has(claim, &member->rloc))
				continue;
			growth->members -= growth->members > 0;
			growth->etrs -= growth->etrs && !rloc_is_rtr(&member->rloc);
		}
	return true;
}

enum claim_result registry_check_quotas(const struct registry *registry,
					const struct registry_entry *entry,
					const struct registrant *registrant,
					const struct claim *claim, struct growth *growth)
{
	const struct site *site = claim->registrant.site;
	const bool multicast = eid_is_multicast(&claim->eid);
	const bool has_newcomer = measure(entry, registrant, claim, growth);
	const struct site_usage *usage;

	if (!claim->rloc_count)
		return CLAIM_ACCEPTED;
	usage = registry_usage_of(registry, site);
	/* The next two checks refuse a refresh too, so that a restored or former excess expires. */
	if (multicast && count_without_spares(claim) > XTR_RLOCS_MAX)
		return CLAIM_TOO_MANY_RLOCS;
	if (eid_is_range(&claim->eid) && (growth->etrs || !rloc_is_rtr(claim->rlocs)) &&
	    usage->range_joins + growth->etrs > site->max_range_joins)
		return CLAIM_TOO_MANY_RANGE_JOINS;
	if (!has_newcomer)
		return CLAIM_ACCEPTED;
	if (usage->members + growth->members > site->max_registrations)
		return CLAIM_OVER_QUOTA;
	if (multicast && usage->masks.count >= SITE_MASK_PAIRS_MAX &&
	    !masks_find(&usage->masks, &claim->eid))
		return CLAIM_TOO_MANY_MASKS;
	return lists_have_room(registry, entry, claim) ? CLAIM_ACCEPTED : CLAIM_LIST_FULL;
}
