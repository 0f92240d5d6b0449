#include "forwarding/entry.h"

const struct joined *forwarding_entry_joined(const struct forwarding_entry *entry)
{
	if (entry && entry->joined && entry->joined->is_set)
		return entry->joined;
	entry = entry ? entry->any_source : NULL;
	return entry && entry->joined && entry->joined->is_set ? entry->joined : NULL;
}

void forwarding_entry_drop_joined(struct forwarding_entry *entry)
{
	if (entry->joined) {
		rloc_set_release(entry->joined->rlocs);
		rloc_set_release(entry->joined->merged);
	}
	free(entry->joined);
	entry->joined = NULL;
}

void forwarding_entry_merge(struct forwarding_entry *entry)
{
	const struct joined *joined = forwarding_entry_joined(entry);
	struct rloc_set *merged;

	if (!joined) {
		forwarding_entry_drop_joined(entry);
		return;
	}
	merged = rloc_set_extend(entry->rlocs, joined->rlocs);
	entry->joined = entry->joined ?: NEW(struct joined);
	rloc_set_release(entry->joined->merged);
	entry->joined->merged = merged;
}

bool forwarding_entry_matters(const struct forwarding_entry *entry)
{
	return forwarding_entry_wanted(entry) || entry->mapped || entry->routing ||
	       (entry->joined && entry->joined->is_set) ||
	       (entry->any_source ? entry->blocked : entry->hosts);
}
