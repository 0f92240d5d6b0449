/*
 * The BPF maps. Each other header here describes one map, and says who writes it. Both compilers
 * read the keys and values, but only the BPF compiler sees the definition. Sizes marked "set at
 * load" come from the configuration or the machine. A packet's lookups follow these arrows:
 *
 *     streams, eids -> lists -> list_copies -> outputs (the adjacencies)
 *                            -> shapes (the devmaps, for XDP)
 *
 * The other maps fall into five groups:
 *
 *     this node         settings, links, own_rlocs, site_prefixes, relayed
 *     who may send      allowed_itrs, senders, recent_senders, strangers, known_sources
 *     [host]            host_subnets, broadcasts, link_local_rates, arrival_paths, fragment_tails
 *     order and pace    lanes (the per-CPU queues), backlogs, cpu_state
 *     counters          stream_counters, eid_counters, output_counters, reasons
 *
 * This file has the types that several maps share.
 */
#pragma once

#include <stdbool.h>

#include <linux/types.h>

/*
 * Raise this with every change to a key, a value or their meaning. The daemon puts it into the
 * settings map for those who read the pinned maps. No daemon checks it, since each makes its own.
 */
#define MAP_LAYOUT_VERSION 4

/* Maps are weak, as each BPF source file defines the maps it uses and the linker merges them. */
#define MAP_DEFINITION SEC(".maps") __weak

/* This holds an IPv6 address, or an IPv4 address as ::ffff:a.b.c.d. */
struct map_address {
	__u8 bytes[16];
} __attribute__((aligned(4)));

/*
 * This is the key of every LPM trie but senders. The field `ipv6` keeps ::/0 from covering IPv4.
 */
struct prefix_key {
	__u32 bits;
	__u32 instance;
	__u32 ipv6;
	struct map_address address;
};

/* The instance and the family take this many bits of a prefix_key, ahead of its address. */
#define PREFIX_KEY_FIXED_BITS 64

/* This is the family of a copy's outer IP header. Copies for a site link or this host have none. */
enum outer_family {
	OUTER_NONE,
	OUTER_IPV4,
	OUTER_IPV6,
} __attribute__((packed));
