/* Addresses and checksums, a word at a time: left to itself the compiler moves single bytes. */
#pragma once

#include "vmlinux/vmlinux.h"

#include "maps/layout.h"

#define ADDRESS_WORDS 4

static __always_inline __be32 address_word(const struct map_address *address, __u32 index)
{
	return ((const __be32 *)address)[index];
}

static __always_inline void address_set_ipv4(struct map_address *address, __be32 ipv4)
{
	__be32 *words = (__be32 *)address;

	words[0] = 0;
	words[1] = 0;
	words[2] = bpf_htonl(0xffff);
	words[3] = ipv4;
}

static __always_inline void address_set_ipv6(struct map_address *address,
					     const struct in6_addr *ipv6)
{
	*address = *(const struct map_address *)ipv6;
}

static __always_inline bool address_is_ipv6(const struct map_address *address)
{
	return address_word(address, 0) | address_word(address, 1) |
	       (address_word(address, 2) ^ bpf_htonl(0xffff));
}

static __always_inline bool addresses_are_equal(const struct map_address *a,
						const struct map_address *b)
{
	__be32 difference = 0;

	for (__u32 i = 0; i < ADDRESS_WORDS; i++)
		difference |= address_word(a, i) ^ address_word(b, i);
	return !difference;
}

static __always_inline __u16 checksum_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return (__u16)((sum & 0xffff) + (sum >> 16));
}

static __always_inline __u64 checksum_words(const __be32 *words, __u32 count)
{
	__u64 sum = 0;

	for (__u32 i = 0; i < count; i++)
		sum += words[i];
	return sum;
}
