/*
 * What every map shares. Each header in this folder describes one map to both compilers; only the
 * BPF one sees the definition. Sizes marked "set at load" come from the configuration.
 */
#pragma once

#include <stdbool.h>

#include <linux/types.h>

/* Grows with every change to a key, a value or their meaning. */
#define MAP_LAYOUT_VERSION 3

/* Weak, because each BPF source file defines the maps it uses and the linker merges them. */
#define MAP_DEFINITION SEC(".maps") __weak

/* An IPv6 address, or an IPv4 address as ::ffff:a.b.c.d. */
struct map_address {
	__u8 bytes[16];
} __attribute__((aligned(4)));

/* The key of both prefix maps. The family keeps ::/0 from covering IPv4. */
struct prefix_key {
	__u32 bits;
	__u32 instance;
	__u32 ipv6;
	struct map_address address;
};

/* The bits of a prefix_key that come before its address. */
#define PREFIX_KEY_FIXED_BITS 64

/* The family of a copy's outer IP header. A copy for a site link or for this machine has none. */
enum outer_family {
	OUTER_NONE,
	OUTER_IPV4,
	OUTER_IPV6,
} __attribute__((packed));
