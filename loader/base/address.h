/* Addresses, prefixes and streams of either family. They have no padding, so they can be keys. */
#pragma once

#include "base/array.h"
#include "base/text.h"

/* The values are IANA's address family numbers. */
enum family {
	FAMILY_NONE,
	FAMILY_IPV4,
	FAMILY_IPV6,
};

/* Unused bytes are zero. */
struct address {
	enum family family;
	uint8_t bytes[16];
};

/* Bits past the length are zero. */
struct prefix {
	struct address address;
	uint32_t length;
};

/* This is an (S,G) in one instance, or a (*,G) if the source has no family. */
struct sg {
	uint32_t instance;
	struct address source;
	struct address group;
};

struct endpoint {
	struct address address;
	uint16_t port;
};

typedef ARRAY(struct address) address_list_t;
typedef ARRAY(struct prefix) prefix_list_t;

#define INSTANCE_MAX 0xffffffU

static inline size_t family_bytes(enum family family)
{
	return family == FAMILY_IPV6 ? 16 : family == FAMILY_IPV4 ? 4 : 0;
}

static inline uint32_t family_bits(enum family family)
{
	return (uint32_t)family_bytes(family) * 8;
}

static inline bool address_equal(const struct address *a, const struct address *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

struct address address_from_bytes(enum family family, const void *bytes);
bool address_parse(const char *text, struct address *address);

/* The order is ascending, with IPv4 first (RFC 9301 §5.5). */
int address_compare(const struct address *a, const struct address *b);

/* This sorts the addresses and drops duplicates. It returns how many are left. */
uint32_t addresses_normalize(struct address *addresses, uint32_t count);

bool address_is_unspecified(const struct address *address);
bool address_is_multicast(const struct address *address);
bool address_is_link_local(const struct address *address);
bool address_is_loopback(const struct address *address);

/* A unicast address is not unspecified, multicast, broadcast, or an IPv4-mapped IPv6 address. */
bool address_is_unicast(const struct address *address);

/* A group is routable if its packets may leave their link. */
bool address_is_routable_group(const struct address *address);

/* The SSM ranges are 232/8 and ff3x::/32 (RFC 4607 §1). */
bool address_is_ssm_group(const struct address *address);

bool address_list_has(const address_list_t *list, const struct address *address);
bool address_list_has_family(const address_list_t *list, enum family family);

struct prefix prefix_of(const struct address *address, uint32_t length);
struct prefix prefix_of_host(const struct address *address);

/* A bare address is a host prefix. Bits past the length stay, for the caller to judge. */
bool prefix_parse(const char *text, struct prefix *prefix);

bool prefix_equal(const struct prefix *a, const struct prefix *b);
bool prefix_is_host(const struct prefix *prefix);
bool prefix_contains(const struct prefix *prefix, const struct address *address);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
/*
 * The result is how long a prefix around `ours` must be to leave `other` out. It is 0 if `other`
 * covers `ours`, or is of the other family.
 */
uint32_t prefix_length_apart(const struct prefix *ours, const struct prefix *other);
bool prefix_list_has(const prefix_list_t *list, const struct prefix *prefix);
bool prefix_list_covers(const prefix_list_t *list, const struct prefix *inner);

static inline bool sg_is_any_source(const struct sg *sg)
{
	return sg->source.family == FAMILY_NONE;
}

static inline struct sg sg_any_source(const struct sg *sg)
{
	return (struct sg){ .instance = sg->instance, .group = sg->group };
}

/* This hash is the same on every node, for choices that all nodes must make alike. */
uint32_t sg_stable_hash(const struct sg *sg);

/* An address with no family reads as "*". */
struct text address_text(const struct address *address);
struct text prefix_text(const struct prefix *prefix);
struct text endpoint_text(const struct endpoint *endpoint);
struct text sg_text(const struct sg *sg);

static inline bool prefix_list_contains(const prefix_list_t *list, const struct address *address)
{
	const struct prefix host = prefix_of_host(address);

	return prefix_list_covers(list, &host);
}
