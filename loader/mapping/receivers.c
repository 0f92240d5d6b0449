/* This file finds who is registered for a stream, in all the entries that cover it. */
#include "mapping/registry.h"

static int compare_members(const void *first, const void *second)
{
	const struct rloc *a = &(*(const struct member *const *)first)->rloc,
			  *b = &(*(const struct member *const *)second)->rloc;

	return address_compare(&a->address, &b->address) ?: a->level - b->level ?: a->priority - b->priority;
}

static void normalize(member_list_t *members, bool sorted)
{
	uint32_t kept = 0;

	if (!sorted)
		ARRAY_SORT(members, compare_members);
	FOR_EACH(member, members)
		if (!kept || !address_equal(&(*member)->rloc.address,
					    &members->items[kept - 1]->rloc.address))
			members->items[kept++] = *member;
	members->count = kept;
}

struct audience registry_audience(const struct registry *registry, const struct eid *eid)
{
	struct audience audience = {};
	uint32_t entries_with_etrs = 0;

	FOR_EACH(masks, &registry->masks) {
		const struct registry_entry *entry = registry_find_masked(registry, eid, masks);
		const uint32_t before = audience.etrs.count;

		for (uint32_t i = 0; entry && i < entry->members.count; i++) {
			const struct member *member = &entry->members.items[i];
			member_list_t *kind =
				rloc_is_rtr(&member->rloc) ? &audience.rtrs : &audience.etrs;

			/* An RTR is a router, and relays no link-local group. */
			if (kind == &audience.etrs || !eid_is_link_local(eid))
				ARRAY_APPEND(kind, member);
		}
		entries_with_etrs += audience.etrs.count > before;
	}
	normalize(&audience.etrs, entries_with_etrs < 2);
	normalize(&audience.rtrs, false);
	return audience;
}

void audience_clear(struct audience *audience)
{
	ARRAY_CLEAR(&audience->etrs);
	ARRAY_CLEAR(&audience->rtrs);
}

const struct member *members_find(const member_list_t *members, const struct address *rloc)
{
	FOR_EACH(member, members)
		if (address_equal(&(*member)->rloc.address, rloc))
			return *member;
	return NULL;
}
