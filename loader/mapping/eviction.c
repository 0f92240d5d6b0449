/*
 * When the registry, its RTRs or one entry is at its limit, the site that holds the most gives up
 * members to a site that holds less. So no site can keep another out by having come first.
 */
#include "mapping/holdings.h"
#include "mapping/registry.h"

enum pool {
	POOL_ENTRY,
	POOL_RTRS,
	POOL_REGISTRY,
};

struct shortage {
	struct registry *registry;
	const struct claim *claim;
	enum pool pool;
	uint32_t used;
	uint32_t wanted;
	uint32_t limit;
	const char *name;
};

/* The result has a number for each site, and the caller frees it. */
static uint32_t *count_by_site(const struct shortage *shortage)
{
	const struct registry *registry = shortage->registry;
	const struct registry_entry *entry = TABLE_FIND(registry->entries, &shortage->claim->eid);
	uint32_t *held = allocate(registry->usages.count, sizeof(*held));

	if (shortage->pool != POOL_ENTRY)
		FOR_EACH(usage, &registry->usages)
			held[usage - registry->usages.items] =
				shortage->pool == POOL_RTRS ? usage->rtrs : usage->members;
	else if (entry)
		FOR_EACH(member, &entry->members)
			held[member->registrant->key.site - registry->first_site]++;
	return held;
}

/* The result is NULL unless a site would still hold as much as the claimant after giving way. */
static const struct site *find_yielding_site(const struct shortage *shortage, uint32_t missing)
{
	const struct registry *registry = shortage->registry;
	const ptrdiff_t claimant = shortage->claim->registrant.site - registry->first_site;
	uint32_t *held = count_by_site(shortage), largest = 0;
	bool yields;

	for (uint32_t i = 1; i < registry->usages.count; i++)
		if (held[i] > held[largest])
			largest = i;
	yields = held[largest] >= held[claimant] + shortage->wanted + missing;
	free(held);
	return yields ? &registry->first_site[largest] : NULL;
}

static bool evict_newest(struct registry_entry *entry, const struct site *site, bool rtrs_only,
			 struct instant now)
{
	const struct member *newest = NULL;

	if (!entry)
		return false;
	FOR_EACH(member, &entry->members)
		if (member->registrant->key.site == site && !member_is_configured(member) &&
		    (!rtrs_only || rloc_is_rtr(&member->rloc)) &&
		    (!newest || member->serial > newest->serial))
			newest = member;
	if (newest)
		registry_evict(entry, newest, now);
	return newest;
}

static bool evict_an_rtr(struct registry *registry, const struct site *site, struct instant now)
{
	const struct eid *eids = registry->rtr_entries.items;

	for (uint32_t i = registry->rtr_entries.count; i--;)
		if ((!i || eid_compare(&eids[i - 1], &eids[i])) &&
		    evict_newest(TABLE_FIND(registry->entries, &eids[i]), site, true, now))
			return true;
	return false;
}

/*
 * The search runs from new entries to old ones, and goes on where the last one stopped, so that it
 * does not pass the same entries of other sites every time.
 */
static bool evict_anywhere(struct registry *registry, const struct site *site, struct instant now)
{
	for (uint32_t left = HASH_COUNT(registry->entries); left; left--) {
		if (!registry->next_to_evict)
			registry->next_to_evict = ELMT_FROM_HH(registry->entries->hh.tbl,
							       registry->entries->hh.tbl->tail);
		if (evict_newest(registry->next_to_evict, site, false, now))
			return true;
		registry->next_to_evict = registry->next_to_evict->hh.prev;
	}
	return false;
}

static bool evict_one(const struct shortage *shortage, const struct site *site, struct instant now)
{
	struct registry *registry = shortage->registry;

	if (shortage->pool == POOL_ENTRY)
		return evict_newest(TABLE_FIND(registry->entries, &shortage->claim->eid), site,
				    false, now);
	return shortage->pool == POOL_RTRS ? evict_an_rtr(registry, site, now)
					   : evict_anywhere(registry, site, now);
}

/* If a reload has lowered the limit below what is used, the pool only does not grow. */
static bool relieve(const struct shortage *shortage, struct instant now)
{
	const uint32_t room = shortage->limit - MIN(shortage->used, shortage->limit);
	const struct site *site;
	struct owner owner;

	if (shortage->wanted <= room)
		return true;
	site = find_yielding_site(shortage, shortage->wanted - room);
	if (!site)
		return false;
	for (uint32_t missing = shortage->wanted - room; missing; missing--)
		if (!evict_one(shortage, site, now))
			return false;
	owner = owner_of_site(site);
	holdings_complain(shortage->registry->world, &owner, shortage->name, now);
	return true;
}

enum claim_result registry_make_room(struct registry *registry, const struct registry_entry *entry,
				     const struct claim *claim, const struct growth *growth,
				     struct instant now)
{
	const struct mapping_settings *settings = registry->sites->settings;

	if (!relieve(&(struct shortage){ .registry = registry,
					 .claim = claim,
					 .pool = POOL_ENTRY,
					 .used = entry ? entry->members.count : 0,
					 .wanted = growth->members,
					 .limit = ENTRY_MEMBERS_MAX,
					 .name = "the room in one entry" },
		     now))
		return CLAIM_LIST_FULL;
	if (!relieve(&(struct shortage){ .registry = registry,
					 .claim = claim,
					 .pool = POOL_RTRS,
					 .used = registry->rtr_entries.count,
					 .wanted = growth->rtrs,
					 .limit = settings->max_rtr_entries,
					 .name = "max-rtr-entries in [mapping]" },
		     now))
		return CLAIM_TOO_MANY_RTRS;
	if (!relieve(&(struct shortage){ .registry = registry,
					 .claim = claim,
					 .pool = POOL_REGISTRY,
					 .used = registry->member_count,
					 .wanted = growth->members,
					 .limit = settings->max_registrations,
					 .name = "max-registrations in [mapping]" },
		     now))
		return CLAIM_REGISTRY_FULL;
	return CLAIM_ACCEPTED;
}
