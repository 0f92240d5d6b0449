#include "wire/join_attributes.h"

#define LAST_FLAG 0x40
#define TYPE_BITS 0x3f
#define HEADER_LENGTH 2

enum attribute_type {
	ATTRIBUTE_TRANSPORT = 5,
	ATTRIBUTE_RECEIVER_RLOC = 6,
};

static enum attribute_fault read_transport(struct reader value, enum join_transport *transport)
{
	const uint8_t code = read_u8(&value);

	*transport = code ? TRANSPORT_UNICAST : TRANSPORT_MULTICAST;
	if (value.failed || value.left)
		return ATTRIBUTE_WRONG_LENGTH;
	return code > 1 ? ATTRIBUTE_UNKNOWN_TRANSPORT : ATTRIBUTE_SOUND;
}

static enum attribute_fault read_rloc(struct reader value, struct address *rloc)
{
	const uint8_t family = read_u8(&value);

	if (!value.failed && family != FAMILY_IPV4 && family != FAMILY_IPV6)
		return ATTRIBUTE_UNKNOWN_FAMILY;
	*rloc = read_address(&value, family);
	return value.failed || value.left ? ATTRIBUTE_WRONG_LENGTH : ATTRIBUTE_SOUND;
}

void join_attributes_read(struct reader *reader, struct join_attributes *attributes)
{
	uint32_t transports = 0, rlocs = 0;

	for (uint8_t head = 0; !(head & LAST_FLAG) && !reader->failed;) {
		struct reader value;

		head = read_u8(reader);
		value = read_slice(reader, read_u8(reader));
		if ((head & TYPE_BITS) == ATTRIBUTE_TRANSPORT)
			attributes->transport_fault =
				transports++ ? ATTRIBUTE_REPEATED
					     : read_transport(value, &attributes->transport);
		else if ((head & TYPE_BITS) == ATTRIBUTE_RECEIVER_RLOC)
			attributes->rloc_fault =
				rlocs++ ? ATTRIBUTE_REPEATED : read_rloc(value, &attributes->rloc);
	}
}

size_t join_attributes_length(const struct join_attributes *own,
			      const struct join_attributes *inherited)
{
	return (own->transport == inherited->transport ? 0U : HEADER_LENGTH + 1U) +
	       (address_equal(&own->rloc, &inherited->rloc)
			? 0
			: HEADER_LENGTH + 1 + family_bytes(own->rloc.family));
}

void join_attributes_write(struct writer *writer, const struct join_attributes *own,
			   const struct join_attributes *inherited)
{
	const bool has_rloc = !address_equal(&own->rloc, &inherited->rloc);

	if (own->transport != inherited->transport) {
		write_u8(writer, ATTRIBUTE_TRANSPORT | (has_rloc ? 0U : LAST_FLAG));
		write_u8(writer, 1);
		write_u8(writer, own->transport == TRANSPORT_UNICAST);
	}
	if (has_rloc) {
		write_u8(writer, ATTRIBUTE_RECEIVER_RLOC | LAST_FLAG);
		write_u8(writer, 1 + family_bytes(own->rloc.family));
		write_u8(writer, own->rloc.family);
		write_address(writer, &own->rloc);
	}
}
