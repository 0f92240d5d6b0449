/* This file finds who is registered for a stream, in all the entries that cover it. */
#include "mapping/registry.h"

static int compare_members(const void *first, const void *second)
{
	const struct member *a = *(const struct member *const *)first,
			    *b = *(const struct member *const *)second;

	return address_compare(&a->rloc.address, &b->rloc.address) ?: a->rloc.level - b->rloc.level ?: a->rloc.priority - b->rloc.priority;
}

/* Of the members with one address, the first that has registered from that address is kept. */
static void normalize(member_list_t *members, bool sorted)
{
	uint32_t kept = 0;

	if (!sorted)
		ARRAY_SORT(members, compare_members);
	FOR_EACH(member, members) {
		if (!kept || !address_equal(&(*member)->rloc.address,
					    &members->items[kept - 1]->rloc.address))
			members->items[kept++] = *member;
		else if (members->items[kept - 1]->is_indirect && !(*member)->is_indirect)
			members->items[kept - 1] = *member;
	}
	members->count = kept;
}

struct stream_members registry_stream_members(const struct registry *registry,
					      const struct eid *eid)
{
	struct stream_members on_stream = {};
	uint32_t entries_with_etrs = 0;

	FOR_EACH(masks, &registry->masks) {
		const struct registry_entry *entry = registry_find_masked(registry, eid, masks);
		const uint32_t before = on_stream.etrs.count;

		for (uint32_t i = 0; entry && i < entry->members.count; i++) {
			const struct member *member = &entry->members.items[i];
			member_list_t *kind =
				rloc_is_rtr(&member->rloc) ? &on_stream.rtrs : &on_stream.etrs;

			/* An RTR is a router, and relays no link-local group. */
			if (kind == &on_stream.etrs || !eid_is_link_local(eid))
				ARRAY_APPEND(kind, member);
		}
		entries_with_etrs += on_stream.etrs.count > before;
	}
	normalize(&on_stream.etrs, entries_with_etrs < 2);
	normalize(&on_stream.rtrs, false);
	return on_stream;
}

void stream_members_clear(struct stream_members *on_stream)
{
	ARRAY_CLEAR(&on_stream->etrs);
	ARRAY_CLEAR(&on_stream->rtrs);
}

const struct member *members_find(const member_list_t *members, const struct address *rloc)
{
	FOR_EACH(member, members)
		if (address_equal(&(*member)->rloc.address, rloc))
			return *member;
	return NULL;
}
