#include "wire/gmp.h"

#include <netinet/in.h>

enum {
	IGMP_QUERY = 0x11,
	IGMP_V1_REPORT = 0x12,
	IGMP_V2_REPORT = 0x16,
	IGMP_LEAVE = 0x17,
	IGMP_V3_REPORT = 0x22,
	MLD_QUERY = 130,
	MLD_V1_REPORT = 131,
	MLD_DONE = 132,
	MLD_V2_REPORT = 143,
};

#define SUPPRESS_FLAG 0x08
#define ROBUSTNESS_BITS 0x07
#define IGMP_RESPONSE_UNIT (100 * MILLISECOND)
#define IGMP_V1_RESPONSE (10 * SECOND)
#define NARROW_MANTISSA 4
#define WIDE_MANTISSA 12

/* Times are sent in the floating-point codes of RFC 3376 §4.1.1 and RFC 3810 §5.1.3. */
static duration_t decode_time(uint32_t code, uint32_t mantissa_bits, duration_t unit)
{
	const uint32_t leading_one = 1U << mantissa_bits;

	if (code >= leading_one << 3)
		code = (code % leading_one | leading_one) << ((code >> mantissa_bits & 7) + 3);
	return code * unit;
}

static uint32_t encode_time(duration_t time, uint32_t mantissa_bits, duration_t unit)
{
	const uint32_t leading_one = 1U << mantissa_bits;
	const uint32_t value =
		(uint32_t)MIN(MAX(time / unit, 1), (duration_t)(2 * leading_one - 1) << 10);
	uint32_t exponent = 0;

	if (value < leading_one << 3)
		return value;
	while (value >> (exponent + 3) >= 2 * leading_one)
		exponent++;
	return leading_one << 3 | exponent << mantissa_bits |
	       (value >> (exponent + 3)) % leading_one;
}

static struct gmp_sources read_sources(struct reader *body, enum family family, uint32_t count)
{
	const struct reader bytes = read_slice(body, count * family_bytes(family));

	return (struct gmp_sources){ .family = family, .bytes = bytes.next, .count = count };
}

struct address gmp_source(const struct gmp_sources *sources, uint32_t index)
{
	return address_from_bytes(sources->family,
				  sources->bytes + index * family_bytes(sources->family));
}

static void read_record(struct reader *body, enum family family, struct gmp_record *record)
{
	size_t auxiliary_words;
	uint32_t count;

	record->type = read_u8(body);
	auxiliary_words = read_u8(body);
	count = read_u16(body);
	record->group = read_address(body, family);
	record->sources = read_sources(body, family, count);
	read_skip(body, auxiliary_words * 4);
}

static enum wire_result decode_records(struct reader body, struct gmp_message *message)
{
	struct gmp_record record;

	message->version = GMP_V3;
	read_skip(&body, 2);
	message->record_count = read_u16(&body);
	message->records = body;
	for (uint32_t i = 0; i < message->record_count && !body.failed; i++)
		read_record(&body, message->ip.source.family, &record);
	return reader_result(&body, WIRE_OK);
}

static enum wire_result decode_older_report(struct reader body, enum gmp_version version,
					    enum gmp_record_type type, struct gmp_message *message)
{
	const enum family family = message->ip.source.family;

	if (family == FAMILY_IPV6)
		read_skip(&body, 4);
	message->version = version;
	message->record_count = 1;
	message->older_record.type = type;
	message->older_record.group = read_address(&body, family);
	return reader_result(&body, WIRE_OK);
}

/* The length tells the version (RFC 3376 §7.1, RFC 3810 §8.1). */
static enum wire_result decode_query(struct reader body, uint32_t code, struct gmp_message *message)
{
	const enum family family = message->ip.source.family;
	const bool mld = family == FAMILY_IPV6;
	const duration_t unit = mld ? MILLISECOND : IGMP_RESPONSE_UNIT;
	struct gmp_query *query = &message->query;

	if (mld) {
		code = read_u16(&body);
		read_skip(&body, 2);
	}
	query->group = read_address(&body, family);
	if (body.left) {
		const uint8_t flags = read_u8(&body);

		query->version = GMP_V3;
		query->max_response =
			decode_time(code, mld ? WIDE_MANTISSA : NARROW_MANTISSA, unit);
		query->suppress = flags & SUPPRESS_FLAG;
		query->robustness = flags & ROBUSTNESS_BITS;
		query->interval = decode_time(read_u8(&body), NARROW_MANTISSA, SECOND);
		query->sources = read_sources(&body, family, read_u16(&body));
	} else if (code || mld) {
		query->version = GMP_V2;
		query->max_response = code * unit;
	} else {
		*query = (struct gmp_query){
			.version = GMP_V1,
			.group.family = family,
			.max_response = IGMP_V1_RESPONSE,
		};
	}
	message->type = GMP_QUERY;
	message->version = query->version;
	return reader_result(&body, WIRE_OK);
}

static enum wire_result decode_body(struct reader body, struct gmp_message *message)
{
	const uint8_t type = read_u8(&body);
	const uint8_t code = read_u8(&body);

	read_skip(&body, 2);
	message->type = GMP_REPORT;
	if ((type >= MLD_QUERY) != (message->ip.source.family == FAMILY_IPV6))
		return reader_result(&body, WIRE_UNKNOWN_TYPE);
	switch (type) {
	case IGMP_QUERY:
	case MLD_QUERY:
		return decode_query(body, code, message);
	case IGMP_V1_REPORT:
		return decode_older_report(body, GMP_V1, GMP_IS_EX, message);
	case IGMP_V2_REPORT:
	case MLD_V1_REPORT:
		return decode_older_report(body, GMP_V2, GMP_IS_EX, message);
	case IGMP_LEAVE:
	case MLD_DONE:
		return decode_older_report(body, GMP_V2, GMP_TO_IN, message);
	case IGMP_V3_REPORT:
	case MLD_V2_REPORT:
		return decode_records(body, message);
	default:
		return reader_result(&body, WIRE_UNKNOWN_TYPE);
	}
}

enum wire_result gmp_decode(struct reader packet, struct gmp_message *message)
{
	const struct ip_header *ip = &message->ip;
	enum wire_result result;
	struct reader body;
	bool mld;

	*message = (struct gmp_message){};
	result = ip_decode(packet, &message->ip, &body);
	if (result)
		return result;
	mld = ip->source.family == FAMILY_IPV6;
	if (ip->fragment || ip->protocol != (mld ? IPPROTO_ICMPV6 : IPPROTO_IGMP))
		return WIRE_UNKNOWN_TYPE;
	result = decode_body(body, message);
	if (result)
		return result;
	if (mld ? ip_payload_checksum(ip, body.next, body.left) : ip_checksum(body.next, body.left))
		return WIRE_BAD_CHECKSUM;
	return WIRE_OK;
}

bool gmp_next_record(struct gmp_message *message, struct gmp_record *record)
{
	while (message->record_count) {
		message->record_count--;
		if (message->version == GMP_V3)
			read_record(&message->records, message->ip.source.family, record);
		else
			*record = message->older_record;
		if (record->type >= GMP_IS_IN && record->type <= GMP_BLOCK)
			return true;
	}
	return false;
}

static uint32_t response_code(const struct gmp_query *query)
{
	const bool mld = query->group.family == FAMILY_IPV6;
	const duration_t unit = mld ? MILLISECOND : IGMP_RESPONSE_UNIT;

	if (query->version == GMP_V3)
		return encode_time(query->max_response, mld ? WIDE_MANTISSA : NARROW_MANTISSA,
				   unit);
	if (query->version == GMP_V1)
		return 0;
	return (uint32_t)MIN(MAX(query->max_response / unit, 1), mld ? UINT16_MAX : UINT8_MAX);
}

void gmp_encode_query(struct writer *writer, const struct gmp_query *query)
{
	const enum family family = query->group.family;
	const size_t start = writer->length;

	if (family == FAMILY_IPV6) {
		write_u32(writer, (uint32_t)MLD_QUERY << 24);
		write_u16(writer, response_code(query));
	} else {
		write_u8(writer, IGMP_QUERY);
		write_u8(writer, response_code(query));
	}
	write_u16(writer, 0);
	write_address(writer, &query->group);
	if (query->version == GMP_V3) {
		write_u8(writer,
			 (query->suppress ? SUPPRESS_FLAG : 0U) |
				 (query->robustness <= ROBUSTNESS_BITS ? query->robustness : 0U));
		write_u8(writer, encode_time(query->interval, NARROW_MANTISSA, SECOND));
		write_u16(writer, query->sources.count);
		write_bytes(writer, query->sources.bytes,
			    query->sources.count * family_bytes(family));
	}
	if (family == FAMILY_IPV4)
		patch_u16(writer, start + 2,
			  ip_checksum(writer->start + start, writer->length - start));
}

struct address gmp_query_destination(const struct gmp_query *query)
{
	static const struct address all_systems = { .family = FAMILY_IPV4,
						    .bytes = { 224, 0, 0, 1 } };
	static const struct address all_nodes = { .family = FAMILY_IPV6,
						  .bytes = { 0xff, 0x02, [15] = 1 } };

	if (!address_is_unspecified(&query->group))
		return query->group;
	return query->group.family == FAMILY_IPV6 ? all_nodes : all_systems;
}
