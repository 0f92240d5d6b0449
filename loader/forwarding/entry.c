/* The outputs that ETRs have joined by PIM, merged with the mapping system's list. */
#include "forwarding/forwarding.h"

static const struct joined *joined_of(const struct forwarding_entry *entry)
{
	if (entry && entry->joined && entry->joined->is_set)
		return entry->joined;
	entry = entry ? entry->any_source : NULL;
	return entry && entry->joined && entry->joined->is_set ? entry->joined : NULL;
}

struct rloc_set *forwarding_joined(const struct forwarding *table, const struct sg *sg)
{
	const struct sg group = sg_any_source(sg);
	const struct joined *joined =
		joined_of(TABLE_FIND(table->entries, sg) ?: TABLE_FIND(table->entries, &group));

	return joined ? joined->rlocs : NULL;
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
	const struct joined *joined = joined_of(entry);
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
