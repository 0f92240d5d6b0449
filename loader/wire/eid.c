#include "wire/eid.h"

#define LISPERS_PADDING 2

struct eid eid_of_sg(const struct sg *sg)
{
	struct eid eid = { .instance = sg->instance, .group = prefix_of_host(&sg->group) };

	eid.prefix = prefix_of_host(&sg->source);
	eid.prefix.address.family = sg->group.family ?: sg->source.family;
	return eid;
}

struct sg sg_of_eid(const struct eid *eid)
{
	return (struct sg){
		.instance = eid->instance,
		.source = prefix_is_host(&eid->prefix) ? eid->prefix.address : (struct address){},
		.group = eid->group.address,
	};
}

bool eid_to_sg(const struct eid *eid, struct sg *sg)
{
	*sg = sg_of_eid(eid);
	return eid_is_multicast(eid) && prefix_is_host(&eid->prefix) && prefix_is_host(&eid->group);
}

struct eid eid_of_all_streams(const struct eid *eid)
{
	return (struct eid){
		.instance = eid->instance,
		.prefix = prefix_of(&eid->prefix.address, 0),
		.group = prefix_of(&eid->group.address,
				   eid->group.address.family == FAMILY_IPV6 ? 8 : 4),
	};
}

bool eid_covers(const struct eid *outer, const struct eid *inner)
{
	return outer->instance == inner->instance &&
	       prefix_covers(&outer->prefix, &inner->prefix) &&
	       prefix_covers(&outer->group, &inner->group);
}

static int compare_prefixes(const struct prefix *a, const struct prefix *b)
{
	return address_compare(&a->address, &b->address) ?: (int)a->length - (int)b->length;
}

int eid_compare(const struct eid *a, const struct eid *b)
{
	if (a->instance != b->instance)
		return a->instance < b->instance ? -1 : 1;
	return compare_prefixes(&a->group, &b->group) ?: compare_prefixes(&a->prefix, &b->prefix);
}

struct text eid_text(const struct eid *eid)
{
	const struct text instance =
		text_format(eid->instance ? " in instance %u" : "%.0u", eid->instance);

	if (!eid_is_multicast(eid))
		return text_format("%s%s", prefix_text(&eid->prefix).text, instance.text);
	return text_format("(%s, %s)%s", prefix_text(&eid->prefix).text,
			   prefix_text(&eid->group).text, instance.text);
}

bool afi_take(struct reader *reader, uint16_t afi)
{
	struct reader peek = *reader;

	if (read_u16(&peek) != afi || peek.failed)
		return false;
	*reader = peek;
	return true;
}

enum wire_result afi_address_decode(struct reader *reader, struct address *address)
{
	const uint16_t afi = read_u16(reader);

	*address = read_address(reader, afi <= FAMILY_IPV6 ? afi : FAMILY_NONE);
	return reader_result(reader, afi <= FAMILY_IPV6 ? WIRE_OK : WIRE_UNKNOWN_ADDRESS);
}

void afi_address_encode(struct writer *writer, const struct address *address)
{
	write_u16(writer, address->family);
	write_address(writer, address);
}

size_t lcaf_read_header(struct reader *reader, enum lcaf_type *type)
{
	read_skip(reader, 2);
	*type = read_u8(reader);
	read_skip(reader, 1);
	return read_u16(reader);
}

size_t lcaf_begin(struct writer *writer, enum lcaf_type type)
{
	write_u16(writer, AFI_LCAF);
	write_u32(writer, (uint32_t)type << 8);
	write_u16(writer, 0);
	return writer->length;
}

void lcaf_end(struct writer *writer, size_t begun)
{
	patch_u16(writer, begun - 2, writer->length - begun);
}

static enum wire_result decode_prefix(struct reader *reader, uint8_t length, struct prefix *prefix)
{
	struct address address;
	const enum wire_result result = afi_address_decode(reader, &address);

	if (result)
		return result;
	if (length > family_bits(address.family))
		return WIRE_BAD_VALUE;
	*prefix = prefix_of(&address, length);
	return WIRE_OK;
}

/*
 * lispers.net puts two bytes before the body, and leaves them out of the length. Its mask lengths
 * then lie where RFC 8060 has the source's AFI, and for no group prefix do they read as an AFI.
 */
static bool is_padded(struct reader body)
{
	read_skip(&body, 8);
	return read_u16(&body) > FAMILY_IPV6;
}

static enum wire_result decode_multicast_info(struct reader body, struct eid *eid)
{
	uint8_t source_length, group_length;
	enum wire_result result;

	eid->instance = read_u32(&body);
	read_skip(&body, 2);
	source_length = read_u8(&body);
	group_length = read_u8(&body);
	result = decode_prefix(&body, source_length, &eid->prefix);
	if (!result)
		result = decode_prefix(&body, group_length, &eid->group);
	if (result)
		return result;
	if (eid->prefix.address.family == FAMILY_NONE)
		eid->prefix.address.family = eid->group.address.family;
	return body.left || !address_is_multicast(&eid->group.address) ||
			       eid->prefix.address.family != eid->group.address.family
		       ? WIRE_BAD_VALUE
		       : WIRE_OK;
}

static enum wire_result decode_instance_id(struct reader body, uint8_t mask_length, struct eid *eid)
{
	enum wire_result result;

	eid->instance = read_u32(&body);
	result = decode_prefix(&body, mask_length, &eid->prefix);
	return !result && body.left ? WIRE_BAD_VALUE : result;
}

enum wire_result eid_decode(struct reader *reader, uint8_t mask_length, struct eid *eid,
			    enum dialect *dialect)
{
	enum lcaf_type type;
	size_t length;

	*eid = (struct eid){};
	*dialect = DIALECT_STANDARD;
	if (!afi_take(reader, AFI_LCAF))
		return decode_prefix(reader, mask_length, &eid->prefix);
	length = lcaf_read_header(reader, &type);
	if (type == LCAF_INSTANCE_ID)
		return decode_instance_id(read_slice(reader, length), mask_length, eid);
	if (type != LCAF_MULTICAST_INFO)
		return reader_result(reader, WIRE_UNKNOWN_ADDRESS);
	if (is_padded(*reader)) {
		*dialect = DIALECT_LISPERS;
		read_skip(reader, LISPERS_PADDING);
	}
	return decode_multicast_info(read_slice(reader, length), eid);
}

void eid_encode(struct writer *writer, const struct eid *eid, enum dialect dialect)
{
	const size_t padding =
		eid_is_multicast(eid) && dialect == DIALECT_LISPERS ? LISPERS_PADDING : 0;
	size_t begun;

	if (!eid_is_multicast(eid) && !eid->instance) {
		afi_address_encode(writer, &eid->prefix.address);
		return;
	}
	begun = lcaf_begin(writer, eid_is_multicast(eid) ? LCAF_MULTICAST_INFO : LCAF_INSTANCE_ID);
	write_zeros(writer, padding);
	write_u32(writer, eid->instance);
	if (eid_is_multicast(eid)) {
		write_u16(writer, 0);
		write_u8(writer, eid->prefix.length);
		write_u8(writer, eid->group.length);
	}
	afi_address_encode(writer, &eid->prefix.address);
	if (eid_is_multicast(eid))
		afi_address_encode(writer, &eid->group.address);
	patch_u16(writer, begun - 2, writer->length - begun - padding);
}
