#include "wire/pim.h"

#define VERSION 2
#define CHECKSUM_OFFSET 2
#define REGISTER_HEADER_LENGTH 8
#define NULL_REGISTER_FLAG 0x40000000
#define SHARED_TREE_FLAG 0x80000000
#define PROPAGATION_DELAY_BITS 0x7fff
#define DEFAULT_HOLDTIME 105
#define GROUPS_MAX 255

enum hello_option {
	OPTION_HOLDTIME = 1,
	OPTION_PRUNE_DELAY = 2,
	OPTION_PRIORITY = 19,
	OPTION_GENERATION = 20,
	OPTION_ADDRESSES = 24,
};

enum source_flag {
	SOURCE_RPT = 1,
	SOURCE_WILDCARD = 2,
	SOURCE_SPARSE = 4,
};

struct address pim_all_routers(enum family family)
{
	return family == FAMILY_IPV6
		       ? (struct address){ .family = family, .bytes = { 0xff, 0x02, [15] = 13 } }
		       : (struct address){ .family = family, .bytes = { 224, 0, 0, 13 } };
}

enum encoding {
	ENCODING_NATIVE,
	ENCODING_WITH_ATTRIBUTES,
};

/*
 * This reads an Encoded-Unicast address or, if `flags` is given, an Encoded-Group or Encoded-Source
 * address. An unknown family or encoding makes the rest unreadable, so it fails the reader.
 */
static struct prefix read_encoded(struct reader *reader, uint8_t *flags,
				  struct join_attributes *attributes)
{
	const uint8_t family = read_u8(reader), encoding = read_u8(reader);
	struct prefix prefix = {};

	if (encoding > (attributes ? ENCODING_WITH_ATTRIBUTES : ENCODING_NATIVE) ||
	    (family != FAMILY_IPV4 && family != FAMILY_IPV6))
		read_skip(reader, reader->left + 1);
	if (flags) {
		*flags = read_u8(reader);
		prefix.length = read_u8(reader);
	}
	prefix.address = read_address(reader, reader->failed ? FAMILY_NONE : family);
	if (attributes && encoding)
		join_attributes_read(reader, attributes);
	return prefix;
}

static struct address read_unicast(struct reader *reader)
{
	return read_encoded(reader, NULL, NULL).address;
}

bool pim_next_address(struct reader *addresses, struct address *address)
{
	if (!addresses->left)
		return false;
	*address = read_unicast(addresses);
	return !addresses->failed;
}

static enum wire_result decode_hello(struct reader body, struct pim_hello *hello)
{
	hello->holdtime = DEFAULT_HOLDTIME;
	while (body.left && !body.failed) {
		const uint16_t type = read_u16(&body);
		struct reader value = read_slice(&body, read_u16(&body));

		if (type == OPTION_HOLDTIME) {
			hello->holdtime = read_u16(&value);
		} else if (type == OPTION_PRUNE_DELAY) {
			hello->has_delays = true;
			hello->propagation_delay =
				(read_u16(&value) & PROPAGATION_DELAY_BITS) * MILLISECOND;
			hello->override_interval = read_u16(&value) * MILLISECOND;
		} else if (type == OPTION_PRIORITY) {
			hello->has_priority = true;
			hello->priority = read_u32(&value);
		} else if (type == OPTION_GENERATION) {
			hello->generation = read_u32(&value);
		} else if (type == OPTION_ADDRESSES) {
			hello->secondaries = value;
		}
		body.failed |= value.failed;
	}
	return reader_result(&body, WIRE_OK);
}

bool pim_next_entry(struct pim_entries *entries, struct pim_entry *entry)
{
	struct reader *rest = &entries->rest;
	struct join_attributes attributes;
	struct prefix source;
	uint8_t flags;

	while (!rest->failed) {
		if (!entries->joins_left && !entries->prunes_left) {
			if (!entries->groups_left)
				return false;
			entries->groups_left--;
			entries->of_group = entries->of_message;
			entries->group = read_encoded(rest, &flags, &entries->of_group);
			entries->joins_left = read_u16(rest);
			entries->prunes_left = read_u16(rest);
			continue;
		}
		attributes = entries->of_group;
		source = read_encoded(rest, &flags, &attributes);
		*entry = (struct pim_entry){
			.group = entries->group.address,
			.address = source.address,
			.kind = flags & SOURCE_WILDCARD ? PIM_ANY_SOURCE
				: flags & SOURCE_RPT	? PIM_SOURCE_ON_SHARED_TREE
							: PIM_SOURCE,
			.join = entries->joins_left,
			.attributes = attributes,
		};
		--*(entry->join ? &entries->joins_left : &entries->prunes_left);
		if (!rest->failed && prefix_is_host(&entries->group) && prefix_is_host(&source) &&
		    source.address.family == entry->group.family &&
		    (flags & SOURCE_RPT || !(flags & SOURCE_WILDCARD)))
			return true;
	}
	return false;
}

static enum wire_result decode_join_prune(struct reader body, struct pim_message *message)
{
	struct pim_entries trial;
	struct pim_entry entry;

	message->upstream = read_encoded(&body, NULL, &message->entries.of_message).address;
	message->entries.groups_left = read_u16(&body) & 0xff;
	message->holdtime = read_u16(&body);
	message->entries.rest = body;
	for (trial = message->entries; pim_next_entry(&trial, &entry);)
		;
	return reader_result(&trial.rest, WIRE_OK);
}

/* The header in a Null-Register is only a dummy, with any length and checksum. */
static enum wire_result decode_register(struct reader body, enum family family,
					struct pim_message *message)
{
	const bool is_null = read_u32(&body) & NULL_REGISTER_FLAG;
	struct reader addresses = body, payload;
	struct ip_header inner;

	read_skip(&addresses, ip_header_length(family) - 2 * family_bytes(family));
	message->source = read_address(&addresses, family);
	message->group = read_address(&addresses, family);
	if (is_null || addresses.failed)
		return reader_result(&addresses, WIRE_OK);
	message->registered = body;
	return ip_decode(body, &inner, &payload)
		       ?: inner.source.family == family ? WIRE_OK
							: WIRE_BAD_VALUE;
}

static enum wire_result decode_about_source(struct reader body, enum family family,
					    struct pim_message *message)
{
	message->group = read_encoded(&body, &(uint8_t){ 0 }, NULL).address;
	message->source = read_unicast(&body);
	if (message->type == PIM_ASSERT) {
		const uint32_t word = read_u32(&body);

		message->metric.shared_tree = word & SHARED_TREE_FLAG;
		message->metric.preference = word & ~SHARED_TREE_FLAG;
		message->metric.metric = read_u32(&body);
	}
	return reader_result(&body,
			     message->group.family == family && message->source.family == family
				     ? WIRE_OK
				     : WIRE_BAD_VALUE);
}

static uint16_t checksum(const struct address *source, const struct address *destination,
			 const uint8_t *bytes, size_t length)
{
	return source->family == FAMILY_IPV6
		       ? ip_payload_checksum(&(struct ip_header){ .source = *source,
								  .destination = *destination,
								  .protocol = PIM_PROTOCOL },
					     bytes, length)
		       : ip_checksum(bytes, length);
}

enum wire_result pim_decode(const struct ip_header *ip, struct reader payload,
			    struct pim_message *message)
{
	struct reader body = payload;
	const uint32_t word = read_u32(&body);

	*message = (struct pim_message){ .type = word >> 24 & 0xf, .metric.address = ip->source };
	if (body.failed || word >> 28 != VERSION)
		return reader_result(&body, WIRE_UNKNOWN_TYPE);
	/* A Register's checksum should leave out the data packet, but need not (§4.9.3). */
	if (checksum(&ip->source, &ip->destination, payload.next, payload.left) &&
	    (message->type != PIM_REGISTER || checksum(&ip->source, &ip->destination, payload.next,
						       MIN(payload.left, REGISTER_HEADER_LENGTH))))
		return WIRE_BAD_CHECKSUM;

	switch (message->type) {
	case PIM_HELLO:
		return decode_hello(body, &message->hello);
	case PIM_REGISTER:
		return decode_register(body, ip->source.family, message);
	case PIM_JOIN_PRUNE:
		return decode_join_prune(body, message);
	case PIM_REGISTER_STOP:
	case PIM_ASSERT:
		return decode_about_source(body, ip->source.family, message);
	default:
		return WIRE_UNKNOWN_TYPE;
	}
}

static void write_header(struct writer *writer, enum pim_type type)
{
	write_u32(writer, VERSION << 28 | (uint32_t)type << 24);
}

static void write_unicast(struct writer *writer, const struct address *address)
{
	write_u16(writer, (size_t)address->family << 8);
	write_address(writer, address);
}

static void write_flagged(struct writer *writer, const struct address *address, uint32_t flags)
{
	write_u32(writer,
		  (uint32_t)address->family << 24 | flags << 8 | family_bits(address->family));
	write_address(writer, address);
}

static void write_option(struct writer *writer, enum hello_option type, size_t length)
{
	write_u16(writer, type);
	write_u16(writer, length);
}

void pim_encode_hello(struct writer *writer, const struct pim_hello *hello,
		      const address_list_t *secondaries)
{
	write_header(writer, PIM_HELLO);
	write_option(writer, OPTION_HOLDTIME, 2);
	write_u16(writer, hello->holdtime);
	write_option(writer, OPTION_PRUNE_DELAY, 4);
	write_u16(writer, (size_t)(hello->propagation_delay / MILLISECOND));
	write_u16(writer, (size_t)(hello->override_interval / MILLISECOND));
	write_option(writer, OPTION_PRIORITY, 4);
	write_u32(writer, hello->priority);
	write_option(writer, OPTION_GENERATION, 4);
	write_u32(writer, hello->generation);
	if (secondaries->count)
		write_option(writer, OPTION_ADDRESSES,
			     secondaries->count * (2 + family_bytes(secondaries->items->family)));
	FOR_EACH(address, secondaries)
		write_unicast(writer, address);
}

void pim_encode_register(struct writer *writer, const struct sg *sg, struct reader packet)
{
	const bool ipv6 = sg->group.family == FAMILY_IPV6;
	uint8_t dummy[4] = {};
	struct writer inner = { .start = dummy,
				.length = sizeof(dummy),
				.capacity = sizeof(dummy) };

	write_header(writer, PIM_REGISTER);
	write_u32(writer, packet.left ? 0 : NULL_REGISTER_FLAG);
	if (packet.left) {
		write_bytes(writer, packet.next, packet.left);
		return;
	}
	/* Only IPv6 has a dummy PIM header after the dummy IP header. */
	pim_write_checksum(&inner, &sg->source, &sg->group);
	ip_encode(writer,
		  &(struct ip_header){ .source = sg->source,
				       .destination = sg->group,
				       .protocol = PIM_PROTOCOL },
		  ipv6 ? sizeof(dummy) : 0);
	write_bytes(writer, dummy, ipv6 ? sizeof(dummy) : 0);
}

void pim_encode_register_stop(struct writer *writer, const struct sg *sg)
{
	write_header(writer, PIM_REGISTER_STOP);
	write_flagged(writer, &sg->group, 0);
	write_unicast(writer, &sg->source);
}

void pim_encode_assert(struct writer *writer, const struct sg *sg, const struct pim_metric *metric)
{
	write_header(writer, PIM_ASSERT);
	write_flagged(writer, &sg->group, 0);
	write_unicast(writer, &sg->source);
	write_u32(writer, (metric->shared_tree ? SHARED_TREE_FLAG : 0) | metric->preference);
	write_u32(writer, metric->metric);
}

/* This gives the address that was written at `start` the attributes that it does not inherit. */
static void add_attributes(struct writer *writer, size_t start, const struct pim_entry *own,
			   const struct pim_entry *above)
{
	if (join_attributes_length(&own->attributes, &above->attributes))
		patch_u8(writer, start + 1, ENCODING_WITH_ATTRIBUTES);
	join_attributes_write(writer, &own->attributes, &above->attributes);
}

static size_t encoded_length(const struct pim_entry *own, const struct pim_entry *above)
{
	return 4 + family_bytes(own->group.family) +
	       join_attributes_length(&own->attributes, &above->attributes);
}

/* A group has the attributes of its first entry, and the message has the attributes of `first`. */
static void write_group(struct writer *writer, const struct pim_entry *entries, size_t count,
			const struct pim_entry *first)
{
	static const uint32_t flags[] = { [PIM_ANY_SOURCE] = SOURCE_WILDCARD | SOURCE_RPT,
					  [PIM_SOURCE_ON_SHARED_TREE] = SOURCE_RPT };
	size_t joins = 0, start = writer->length;

	for (size_t i = 0; i < count; i++)
		joins += entries[i].join;
	write_flagged(writer, &entries->group, 0);
	add_attributes(writer, start, entries, first);
	write_u16(writer, joins);
	write_u16(writer, count - joins);
	for (size_t i = 0; i < 2 * count; i++) {
		const struct pim_entry *entry = &entries[i % count];

		if (entry->join != (i < count))
			continue;
		start = writer->length;
		write_flagged(writer, &entry->address, SOURCE_SPARSE | flags[entry->kind]);
		add_attributes(writer, start, entry, entries);
	}
}

static bool is_in_group(const struct pim_entry *entries, size_t index, size_t count)
{
	return index < count && address_equal(&entries->group, &entries[index].group);
}

static size_t count_fitting(const struct writer *writer, const struct pim_entry *entries,
			    size_t count, const struct pim_entry *first)
{
	size_t length = writer->length + encoded_length(entries, first) + 4, fitting = 0;

	while (is_in_group(entries, fitting, count) &&
	       (length += encoded_length(&entries[fitting], entries)) <= writer->capacity)
		fitting++;
	return fitting;
}

size_t pim_encode_join_prune(struct writer *writer, const struct address *upstream,
			     uint16_t holdtime, const struct pim_entry *entries, size_t count)
{
	size_t done = 0, groups = 0, start, count_offset;

	write_header(writer, PIM_JOIN_PRUNE);
	start = writer->length;
	write_unicast(writer, upstream);
	if (count)
		add_attributes(writer, start, entries, &(struct pim_entry){});
	count_offset = writer->length + 1;
	write_u32(writer, holdtime);
	for (; done < count && groups < GROUPS_MAX; groups++) {
		const size_t fitting = count_fitting(writer, entries + done, count - done, entries);

		if (!fitting || (groups && is_in_group(entries + done, fitting, count - done)))
			break;
		write_group(writer, entries + done, fitting, entries);
		done += fitting;
	}
	patch_u8(writer, count_offset, groups);
	return done;
}

void pim_write_checksum(struct writer *writer, const struct address *source,
			const struct address *destination)
{
	const bool is_register = (writer->start[0] & 0xf) == PIM_REGISTER;

	if (!writer->failed)
		patch_u16(writer, CHECKSUM_OFFSET,
			  checksum(source, destination, writer->start,
				   is_register ? REGISTER_HEADER_LENGTH : writer->length));
}
