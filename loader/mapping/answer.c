#include "mapping/answer.h"

/* RFC 9301 §8.3. */
#define NOT_AN_EID_TTL_MINUTES 15

static uint32_t minutes(duration_t duration)
{
	return (uint32_t)(duration / MINUTE);
}

/*
 * This sizes the prefix so that an ITR may use the answer for all that it covers (RFC 9301 §5.5,
 * §8.4).
 */
static void fit_prefix(const struct registry *registry, const struct eid *asked,
		       struct record *record)
{
	uint32_t length = record->eid.prefix.length;

	if (!record->rloc_count && !sites_cover(registry->sites, asked, &length)) {
		length = prefix_tree_gap_length(&registry->sites->prefixes, asked);
		record->ttl_minutes = NOT_AN_EID_TTL_MINUTES;
	}
	record->eid.prefix =
		prefix_of(&asked->prefix.address,
			  MAX(length, prefix_tree_gap_length(&registry->prefixes, asked)));
}

void answer_begin(const struct registry *registry, const struct eid *eid, struct record *record)
{
	record_init(record, eid, minutes(registry->sites->settings->reply_ttl));
	record->version = eid_is_multicast(eid) ? registry->warm_up_mark : 0;
}

/*
 * A whole list shares the priorities of one locator, and no member may set them for all. Spares are
 * left out when the record has no room for more of them.
 */
void answer_add_etr(struct record *record, const struct address *rloc, const struct rloc_set *path)
{
	const bool has_room = path && record->spare_count + path->spare_count <= RECORD_RLOCS_MAX;

	record->spare_count += has_room ? path->spare_count : 0;
	record->rlocs[record->rloc_count++] = rloc_of(rloc);
	for (uint32_t i = 0; has_room && i < path->spare_count; i++) {
		record->rlocs[record->rloc_count] = rloc_of(&rloc_set_spares(path)[i].rloc);
		record->rlocs[record->rloc_count++].rank = (uint8_t)(i + 1);
	}
}

void answer_end(const struct registry *registry, struct record *record)
{
	if (record->rloc_count)
		return;
	record->action = eid_is_multicast(&record->eid) ? ACTION_DROP : ACTION_FORWARD_NATIVELY;
	record->ttl_minutes = minutes(registry->sites->settings->negative_ttl);
}

static void add_receivers(const struct registry *registry, struct record *record,
			  struct instant now)
{
	struct stream_members on_stream = registry_stream_members(registry, &record->eid);

	registry_select(registry, &record->eid, &on_stream.etrs, RECORD_RLOCS_MAX, now);
	for (uint32_t i = 0; i < on_stream.etrs.count; i++)
		answer_add_etr(record, &on_stream.etrs.items[i]->rloc.address,
			       on_stream.etrs.items[i]->path);
	stream_members_clear(&on_stream);
}

static void add_locators(const struct registry_entry *prefix, struct record *record,
			 struct instant now)
{
	member_list_t members = {};

	FOR_EACH(member, &prefix->members)
		if (!members.count ||
		    !address_equal(&member->rloc.address, &member[-1].rloc.address))
			ARRAY_APPEND(&members, member);
	registry_select(prefix->registry, &prefix->key, &members, PREFIX_RLOCS_MAX, now);
	FOR_EACH(member, &members) {
		record->rlocs[record->rloc_count] = (*member)->rloc;
		record->rlocs[record->rloc_count++].local = false;
	}
	ARRAY_CLEAR(&members);
}

void answer_compose(const struct registry *registry, const struct eid *eid, struct record *record,
		    struct instant now)
{
	const bool multicast = eid_is_multicast(eid);
	const struct registry_entry *prefix =
		multicast ? NULL : registry_find_prefix(registry, eid);

	answer_begin(registry, prefix ? &prefix->key : eid, record);
	if (multicast)
		add_receivers(registry, record, now);
	else if (prefix)
		add_locators(prefix, record, now);
	answer_end(registry, record);
	if (!multicast)
		fit_prefix(registry, eid, record);
}
