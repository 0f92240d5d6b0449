/*
 * senders: what each RLOC may send us, by the word of the mapping system. The daemon writes it, and
 * the programs note in a value when they last used it.
 */
#pragma once

#include "layout.h"

/* An RTR's packet needs an element of each of the last two kinds. */
enum sender_right {
	SENDS_FOR_SOURCES,
	RELAYS_SOURCES,
	RELAYS_GROUPS,
} __attribute__((packed));

/* Only `address` is matched as a prefix. */
struct sender_key {
	__u32 bits;
	__u32 instance;
	enum sender_right right;
	bool ipv6; /* the family of `address` */
	__u16 zero;
	struct map_address rloc;
	struct map_address address;
};

/* The fields between `bits` and `address` take so many bits. */
#define SENDER_KEY_FIXED_BITS 192

struct sender_value {
	__u64 used_ns; /* on the monotonic clock; 0 if never */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, struct sender_key);
	__type(value, struct sender_value);
} senders MAP_DEFINITION;
#endif
