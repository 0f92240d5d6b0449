/* These functions find the registry's entries and members, and change none of them. */
#include "mapping/registry.h"

const struct registry_entry *registry_find_masked(const struct registry *registry,
						  const struct eid *eid,
						  const struct mask_pair *masks)
{
	struct eid masked = { .instance = eid->instance };

	if (masks->group_family != eid->group.address.family ||
	    masks->prefix_length > eid->prefix.length || masks->group_length > eid->group.length)
		return NULL;
	masked.prefix = prefix_of(&eid->prefix.address, masks->prefix_length);
	masked.group = prefix_of(&eid->group.address, masks->group_length);
	return TABLE_FIND(registry->entries, &masked);
}

const struct registry_entry *registry_find_prefix(const struct registry *registry,
						  const struct eid *eid)
{
	const struct eid unicast = { .instance = eid->instance, .prefix = eid->prefix };
	const struct registry_entry *best = NULL;

	FOR_EACH(masks, &registry->masks)
		if (!best || masks->prefix_length > best->key.prefix.length)
			best = registry_find_masked(registry, &unicast, masks) ?: best;
	return best;
}

static bool is_same_member(const struct rloc *a, const struct rloc *b)
{
	return !a->rank && address_equal(&a->address, &b->address) &&
	       rloc_is_rtr(a) == rloc_is_rtr(b);
}

uint32_t entry_lower_bound(const struct registry_entry *entry, const struct address *address)
{
	uint32_t low = 0, high = entry->members.count;

	while (low < high) {
		const uint32_t middle = (low + high) / 2;

		if (address_compare(&entry->members.items[middle].rloc.address, address) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct member *entry_find_member(const struct registry_entry *entry,
				 const struct registrant *registrant, const struct rloc *rloc)
{
	for (uint32_t i = entry ? entry_lower_bound(entry, &rloc->address) : 0;
	     entry && i < entry->members.count &&
	     address_equal(&entry->members.items[i].rloc.address, &rloc->address);
	     i++)
		if (entry->members.items[i].registrant == registrant &&
		    is_same_member(rloc, &entry->members.items[i].rloc))
			return &entry->members.items[i];
	return NULL;
}

bool claim_has(const struct claim *claim, const struct rloc *rloc)
{
	for (uint32_t i = 0; i < claim->rloc_count; i++)
		if (is_same_member(&claim->rlocs[i], rloc))
			return true;
	return false;
}
