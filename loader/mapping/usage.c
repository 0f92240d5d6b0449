/* This file counts what each site holds in the registry, and knows which site has an RLOC. */
#include "mapping/registry.h"

struct known_rloc {
	struct known_rloc_key {
		uint32_t instance;
		struct address address;
	} key;
	UT_hash_handle hh;
	UT_hash_handle by_address; /* Several instances may have the same address. */
	const struct site *site;
	uint32_t members;
};

static struct known_rloc *find_known(const struct registry *registry, uint32_t instance,
				     const struct address *rloc)
{
	return TABLE_FIND(registry->known_rlocs,
			  &(struct known_rloc_key){ .instance = instance, .address = *rloc });
}

bool registry_knows(const struct registry *registry, uint32_t instance, const struct address *rloc)
{
	return find_known(registry, instance, rloc);
}

bool registry_knows_anywhere(const struct registry *registry, const struct address *rloc)
{
	const struct known_rloc *known;

	HASH_FIND(by_address, registry->known_addresses, rloc, sizeof(*rloc), known);
	return known;
}

const struct site *registry_site_of(const struct registry *registry, uint32_t instance,
				    const struct address *rloc)
{
	const struct known_rloc *known = find_known(registry, instance, rloc);

	return known ? known->site : NULL;
}

static void count_known(struct registry *registry, uint32_t instance, const struct member *member,
			bool joining)
{
	struct known_rloc *known = find_known(registry, instance, &member->rloc.address);

	if (!known) {
		known = NEW(struct known_rloc);
		known->key = (struct known_rloc_key){ .instance = instance,
						      .address = member->rloc.address };
		TABLE_ADD(registry->known_rlocs, known);
		HASH_ADD(by_address, registry->known_addresses, key.address,
			 sizeof(known->key.address), known);
	}
	/* A site cannot take an RLOC from the node that has it, just by naming it. */
	if (joining && (!known->site || !member->is_indirect))
		known->site = member->registrant->key.site;
	known->members += joining ? 1 : UINT32_MAX;
	if (!known->members) {
		TABLE_REMOVE(registry->known_rlocs, known);
		TABLE_REMOVE_BY(by_address, registry->known_addresses, known);
		free(known);
	}
}

struct mask_pair *masks_find(const mask_list_t *masks, const struct eid *eid)
{
	FOR_EACH(pair, masks)
		if (pair->prefix_length == eid->prefix.length &&
		    pair->group_length == eid->group.length &&
		    pair->group_family == eid->group.address.family)
			return pair;
	return NULL;
}

void masks_count(mask_list_t *masks, const struct eid *eid, bool adding)
{
	struct mask_pair *pair = masks_find(masks, eid);

	if (!pair)
		ARRAY_APPEND(masks, (struct mask_pair){ .prefix_length = eid->prefix.length,
							.group_length = eid->group.length,
							.group_family = eid->group.address.family,
							.users = 1 });
	else if (adding)
		pair->users++;
	else if (!--pair->users)
		ARRAY_REMOVE(masks, pair - masks->items);
}

void registry_count_usage(const struct registry_entry *entry, const struct member *member,
			  bool joining)
{
	struct site_usage *usage = registry_usage_of(entry->registry, member->registrant->key.site);
	const uint32_t change = joining ? 1 : UINT32_MAX;

	count_known(entry->registry, entry->key.instance, member, joining);
	usage->members += change;
	if (!eid_is_multicast(&entry->key))
		return;
	masks_count(&usage->masks, &entry->key, joining);
	if (rloc_is_rtr(&member->rloc))
		usage->rtrs += change;
	else if (eid_is_range(&entry->key))
		usage->range_joins += change;
}

void registry_clear_usage(struct registry *registry)
{
	FOR_EACH(usage, &registry->usages)
		ARRAY_CLEAR(&usage->masks);
	ARRAY_CLEAR(&registry->usages);
	HASH_CLEAR(by_address, registry->known_addresses);
	TABLE_FREE(registry->known_rlocs);
}

void registry_count_by_site(struct registry *registry)
{
	const struct mapping_settings *settings = registry->sites->settings;

	registry_clear_usage(registry);
	while (registry->usages.count < settings->sites.count)
		ARRAY_APPEND(&registry->usages, (struct site_usage){});
	registry->first_site = settings->sites.items;
	TABLE_FOR_EACH(entry, registry->entries)
		FOR_EACH(member, &entry->members)
			registry_count_usage(entry, member, true);
}
