#include "base/address.h"

#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/number.h"

struct address address_from_bytes(enum family family, const void *bytes)
{
	struct address address = { .family = family };

	memcpy(address.bytes, bytes, family_bytes(family));
	return address;
}

bool address_parse(const char *text, struct address *address)
{
	const bool ipv6 = strchr(text, ':');

	*address = (struct address){ .family = ipv6 ? FAMILY_IPV6 : FAMILY_IPV4 };
	return inet_pton(ipv6 ? AF_INET6 : AF_INET, text, address->bytes) == 1;
}

int address_compare(const struct address *a, const struct address *b)
{
	if (a->family != b->family)
		return a->family < b->family ? -1 : 1;
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes));
}

static int compare_for_sort(const void *a, const void *b)
{
	return address_compare(a, b);
}

uint32_t addresses_normalize(struct address *addresses, uint32_t count)
{
	uint32_t kept = 0;

	if (count > 1)
		qsort(addresses, count, sizeof(*addresses), compare_for_sort);
	for (uint32_t i = 0; i < count; i++)
		if (!kept || !address_equal(&addresses[kept - 1], &addresses[i]))
			addresses[kept++] = addresses[i];
	return kept;
}

bool address_is_unspecified(const struct address *address)
{
	const struct address zero = { .family = address->family };

	return address_equal(address, &zero);
}

bool address_is_multicast(const struct address *address)
{
	return address->family == FAMILY_IPV6 ? address->bytes[0] == 0xff
					      : address->bytes[0] >> 4 == 0xe;
}

bool address_is_link_local(const struct address *address)
{
	const uint8_t *bytes = address->bytes;

	return address->family == FAMILY_IPV6 ? bytes[0] == 0xfe && (bytes[1] & 0xc0) == 0x80
					      : bytes[0] == 169 && bytes[1] == 254;
}

bool address_is_loopback(const struct address *address)
{
	static const struct address ipv6 = { .family = FAMILY_IPV6, .bytes = { [15] = 1 } };

	return address->family == FAMILY_IPV4 ? address->bytes[0] == 127
					      : address_equal(address, &ipv6);
}

bool address_is_unicast(const struct address *address)
{
	static const struct address broadcast = { .family = FAMILY_IPV4,
						  .bytes = { 255, 255, 255, 255 } };
	static const struct prefix mapped = {
		.address = { .family = FAMILY_IPV6, .bytes = { [10] = 0xff, 0xff } }, .length = 96
	};

	return !address_is_unspecified(address) && !address_is_multicast(address) &&
	       !address_equal(address, &broadcast) && !prefix_contains(&mapped, address);
}

bool address_is_routable_group(const struct address *address)
{
	const uint8_t *bytes = address->bytes;

	if (!address_is_multicast(address))
		return false;
	return address->family == FAMILY_IPV6 ? (bytes[1] & 0x0f) > 2
					      : bytes[0] != 224 || bytes[1] || bytes[2];
}

bool address_is_ssm_group(const struct address *address)
{
	const uint8_t *bytes = address->bytes;

	if (address->family == FAMILY_IPV4)
		return bytes[0] == 232;
	return bytes[0] == 0xff && bytes[1] >> 4 == 3 && !bytes[2] && !bytes[3];
}

bool address_list_has(const address_list_t *list, const struct address *address)
{
	FOR_EACH(item, list)
		if (address_equal(item, address))
			return true;
	return false;
}

bool address_list_has_family(const address_list_t *list, enum family family)
{
	FOR_EACH(item, list)
		if (item->family == family)
			return true;
	return false;
}

struct prefix prefix_of(const struct address *address, uint32_t length)
{
	struct prefix prefix = { .address.family = address->family, .length = length };

	memcpy(prefix.address.bytes, address->bytes, length / 8);
	if (length % 8)
		prefix.address.bytes[length / 8] =
			address->bytes[length / 8] & (uint8_t)(0xff00 >> length % 8);
	return prefix;
}

struct prefix prefix_of_host(const struct address *address)
{
	return (struct prefix){ .address = *address, .length = family_bits(address->family) };
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
	const size_t length = strcspn(text, "/");
	char address[INET6_ADDRSTRLEN];

	if (length >= sizeof(address))
		return false;
	memcpy(address, text, length);
	address[length] = '\0';
	if (!address_parse(address, &prefix->address))
		return false;
	prefix->length = family_bits(prefix->address.family);
	return !text[length] || number_parse(text + length + 1, prefix->length, &prefix->length);
}

bool prefix_equal(const struct prefix *a, const struct prefix *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

bool prefix_is_host(const struct prefix *prefix)
{
	return prefix->length == family_bits(prefix->address.family);
}

bool prefix_contains(const struct prefix *prefix, const struct address *address)
{
	const struct prefix masked = prefix_of(address, prefix->length);

	return prefix_equal(prefix, &masked);
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
	return outer->length <= inner->length && prefix_contains(outer, &inner->address);
}

uint32_t prefix_length_apart(const struct prefix *ours, const struct prefix *other)
{
	uint32_t length = 0;

	if (ours->address.family != other->address.family || prefix_covers(other, ours))
		return 0;
	for (; length < ours->length; length++) {
		const struct prefix around = prefix_of(&ours->address, length);

		if (!prefix_contains(&around, &other->address))
			break;
	}
	return length;
}

bool prefix_list_has(const prefix_list_t *list, const struct prefix *prefix)
{
	FOR_EACH(item, list)
		if (prefix_equal(item, prefix))
			return true;
	return false;
}

bool prefix_list_covers(const prefix_list_t *list, const struct prefix *inner)
{
	FOR_EACH(outer, list)
		if (prefix_covers(outer, inner))
			return true;
	return false;
}

struct text address_text(const struct address *address)
{
	struct text result = { "*" };

	if (address->family != FAMILY_NONE)
		inet_ntop(address->family == FAMILY_IPV6 ? AF_INET6 : AF_INET, address->bytes,
			  result.text, sizeof(result.text));
	return result;
}

struct text prefix_text(const struct prefix *prefix)
{
	return text_format("%s/%u", address_text(&prefix->address).text, prefix->length);
}

struct text endpoint_text(const struct endpoint *endpoint)
{
	return text_format(endpoint->address.family == FAMILY_IPV6 ? "[%s]:%u" : "%s:%u",
			   address_text(&endpoint->address).text, endpoint->port);
}

struct text sg_text(const struct sg *sg)
{
	return text_format("(%s, %s)%s", address_text(&sg->source).text,
			   address_text(&sg->group).text,
			   sg->instance ? text_format(" in instance %u", sg->instance).text : "");
}

/* The hash is FNV-1a, with its high bits folded into the low ones. */
uint32_t sg_stable_hash(const struct sg *sg)
{
	uint32_t hash = 0x811c9dc5 ^ sg->instance;

	for (size_t i = 0; i < sizeof(sg->group.bytes); i++)
		hash = ((hash ^ sg->source.bytes[i]) * 0x01000193 ^ sg->group.bytes[i]) *
		       0x01000193;
	return hash ^ hash >> 16;
}
