#include "wire/record.h"

#define ACTION_SHIFT 13
#define AUTHORITATIVE_FLAG 0x1000
#define LOCAL_FLAG 0x4
#define PROBED_FLAG 0x2
#define REACHABLE_FLAG 0x1
#define HOP_PROBE_FLAG 0x2
#define HOP_STRICT_FLAG 0x1

struct rloc rloc_of(const struct address *address)
{
	return (struct rloc){
		.address = *address,
		.priority = 1,
		.weight = 100,
		.multicast_priority = 1,
		.multicast_weight = 100,
		.level = LEVEL_ETR,
		.reachable = true,
	};
}

void record_init(struct record *record, const struct eid *eid, uint32_t ttl_minutes)
{
	record->eid = *eid;
	record->ttl_minutes = ttl_minutes;
	record->action = ACTION_NONE;
	record->dialect = DIALECT_STANDARD;
	record->version = 0;
	record->authoritative = false;
	record->spare_count = 0;
	record->rloc_count = 0;
}

/* For lispers.net the top bit says that the rest is in seconds. */
duration_t record_lifetime(const struct record *record, enum dialect dialect)
{
	const bool in_seconds = dialect == DIALECT_LISPERS && record->ttl_minutes > INT32_MAX;

	return in_seconds ? (record->ttl_minutes & INT32_MAX) * SECOND
			  : record->ttl_minutes * MINUTE;
}

/* lispers.net labels its lists and their entries. */
static bool skip_name(struct reader *reader)
{
	if (!afi_take(reader, AFI_NAME))
		return false;
	while (read_u8(reader))
		;
	return true;
}

static enum wire_result decode_address(struct reader *reader, struct rloc rloc,
				       struct record *record)
{
	const enum wire_result result = afi_address_decode(reader, &rloc.address);

	if (result || rloc.address.family == FAMILY_NONE)
		return result;
	if (record->rloc_count == RECORD_ADDRESSES_MAX)
		return WIRE_TOO_MANY;
	record->rlocs[record->rloc_count++] = rloc;
	return WIRE_OK;
}

/*
 * Hops that have the probe bit are alternatives to each other (8378bis §6.3). Of any other path we
 * need only the first hop.
 */
static enum wire_result decode_path(struct reader body, struct rloc rloc, struct record *record)
{
	const uint32_t start = record->rloc_count;
	enum wire_result result = WIRE_OK;
	bool alternatives = true;

	while (body.left && !result) {
		alternatives &= (read_u16(&body) & HOP_PROBE_FLAG) != 0;
		rloc.rank = (uint8_t)(record->rloc_count - start);
		if (!rloc.rank || (alternatives && rloc.rank < PATH_RLOCS_MAX))
			result = decode_address(&body, rloc, record);
		else
			result = afi_address_decode(&body, &rloc.address);
	}
	return reader_result(&body, result);
}

static enum wire_result decode_member(struct reader *reader, struct rloc rloc,
				      struct record *record)
{
	enum lcaf_type type;
	struct reader body;

	if (!afi_take(reader, AFI_LCAF))
		return decode_address(reader, rloc, record);
	body = read_slice(reader, lcaf_read_header(reader, &type));
	return type == LCAF_LOCATOR_PATH ? decode_path(body, rloc, record) : WIRE_UNKNOWN_ADDRESS;
}

static enum wire_result decode_replication_list(struct reader body, struct rloc rloc,
						struct record *record)
{
	enum wire_result result = WIRE_OK;

	while (body.left && !result) {
		const uint8_t level = (uint8_t)read_u32(&body);

		rloc.level = eid_is_multicast(&record->eid) ? level : LEVEL_ETR;
		result = decode_member(&body, rloc, record);
		skip_name(&body);
	}
	return reader_result(&body, result);
}

/*
 * Of the LCAFs in an AFI List, we read only replication lists and skip the rest (RFC 8060 §4.10.5).
 * We skip an inner AFI List too, which limits the nesting.
 */
static enum wire_result decode_afi_list(struct reader body, struct rloc rloc, struct record *record)
{
	enum wire_result result = WIRE_OK;

	while (body.left && !result) {
		if (afi_take(&body, AFI_LCAF)) {
			enum lcaf_type type;
			const struct reader inner =
				read_slice(&body, lcaf_read_header(&body, &type));

			if (type == LCAF_REPLICATION_LIST)
				result = decode_replication_list(inner, rloc, record);
		} else if (!skip_name(&body)) {
			result = decode_address(&body, rloc, record);
		}
	}
	return reader_result(&body, result);
}

static enum wire_result decode_locator(struct reader *reader, uint8_t index, struct record *record)
{
	struct rloc rloc = { .level = LEVEL_ETR, .locator = index };
	enum lcaf_type type;
	struct reader body;
	uint16_t flags;

	rloc.priority = read_u8(reader);
	rloc.weight = read_u8(reader);
	rloc.multicast_priority = read_u8(reader);
	rloc.multicast_weight = read_u8(reader);
	flags = read_u16(reader);
	rloc.local = flags & LOCAL_FLAG;
	rloc.reachable = flags & REACHABLE_FLAG;
	if (!afi_take(reader, AFI_LCAF))
		return decode_address(reader, rloc, record);
	body = read_slice(reader, lcaf_read_header(reader, &type));
	if (type == LCAF_REPLICATION_LIST)
		return decode_replication_list(body, rloc, record);
	if (type == LCAF_AFI_LIST)
		return decode_afi_list(body, rloc, record);
	return reader_result(reader, WIRE_UNKNOWN_ADDRESS);
}

enum wire_result record_decode(struct reader *reader, struct record *record)
{
	uint8_t locator_count, mask_length;
	enum wire_result result;
	uint16_t flags;

	record->ttl_minutes = read_u32(reader);
	locator_count = read_u8(reader);
	mask_length = read_u8(reader);
	flags = read_u16(reader);
	record->version = read_u16(reader) & RECORD_VERSION_MAX;
	record->action = flags >> ACTION_SHIFT;
	record->authoritative = flags & AUTHORITATIVE_FLAG;
	record->spare_count = record->rloc_count = 0;
	result = eid_decode(reader, mask_length, &record->eid, &record->dialect);
	for (uint8_t i = 0; !result && i < locator_count; i++)
		result = decode_locator(reader, i, record);
	return result;
}

static void encode_locator_head(struct writer *writer, const struct rloc *rloc)
{
	write_u8(writer, rloc->priority);
	write_u8(writer, rloc->weight);
	write_u8(writer, rloc->multicast_priority);
	write_u8(writer, rloc->multicast_weight);
	write_u16(writer, (rloc->local ? LOCAL_FLAG : 0U) | (rloc->probed ? PROBED_FLAG : 0U) |
				  (rloc->reachable ? REACHABLE_FLAG : 0U));
}

/*
 * lispers.net wants an AFI List around a replication list, and its Map-Server crashes unless an
 * ETR's list has a name.
 */
static size_t begin_wrapper(struct writer *writer, const struct record *record)
{
	const struct text name = address_text(&record->rlocs[0].address);
	const size_t begun = lcaf_begin(writer, LCAF_AFI_LIST);

	write_u16(writer, FAMILY_NONE);
	if (record->authoritative) {
		write_u16(writer, AFI_NAME);
		write_bytes(writer, (const uint8_t *)name.text, strlen(name.text) + 1);
	}
	return begun;
}

static void encode_member(struct writer *writer, const struct rloc *member, uint32_t span)
{
	size_t begun;

	write_u32(writer, member->level);
	if (span == 1) {
		afi_address_encode(writer, &member->address);
		return;
	}
	begun = lcaf_begin(writer, LCAF_LOCATOR_PATH);
	for (uint32_t i = 0; i < span; i++) {
		write_u16(writer, HOP_PROBE_FLAG | HOP_STRICT_FLAG);
		afi_address_encode(writer, &member[i].address);
	}
	lcaf_end(writer, begun);
}

/* This writes the list of one locator, and returns the first RLOC of the next locator. */
static const struct rloc *encode_replication_list(struct writer *writer,
						  const struct record *record,
						  const struct rloc *first, enum dialect dialect)
{
	const struct rloc *end = record->rlocs + record->rloc_count, *member = first;
	size_t wrapper = 0, begun;

	encode_locator_head(writer, first);
	if (dialect == DIALECT_LISPERS)
		wrapper = begin_wrapper(writer, record);
	begun = lcaf_begin(writer, LCAF_REPLICATION_LIST);
	/* lispers.net refuses an ELP here. */
	for (; member < end && member->locator == first->locator; member += rloc_span(member, end))
		encode_member(writer, member,
			      dialect == DIALECT_LISPERS ? 1 : rloc_span(member, end));
	lcaf_end(writer, begun);
	if (wrapper)
		lcaf_end(writer, wrapper);
	return member;
}

void record_encode(struct writer *writer, const struct record *record, enum dialect dialect)
{
	const bool as_list = eid_is_multicast(&record->eid);
	uint32_t locators = 0;

	for (uint32_t i = 0; i < record->rloc_count; i++)
		locators +=
			!as_list || !i || record->rlocs[i].locator != record->rlocs[i - 1].locator;

	write_u32(writer, record->ttl_minutes);
	write_u8(writer, locators);
	write_u8(writer, record->eid.prefix.length);
	write_u16(writer, record->action << ACTION_SHIFT |
				  (record->authoritative ? AUTHORITATIVE_FLAG : 0U));
	write_u16(writer, record->version);
	eid_encode(writer, &record->eid, dialect);
	for (const struct rloc *next = record->rlocs;
	     as_list && next < record->rlocs + record->rloc_count;)
		next = encode_replication_list(writer, record, next, dialect);
	for (uint32_t i = 0; !as_list && i < record->rloc_count; i++) {
		encode_locator_head(writer, &record->rlocs[i]);
		afi_address_encode(writer, &record->rlocs[i].address);
	}
}
