/*
 * strangers and known_sources: the outer sources that the daemon has refused, and the inner sources
 * that it has looked up lately. Each element limits how many packets of unaccepted senders it sends
 * to the daemon, so that a flood leaves room for a real sender's first packets. The daemon adds the
 * elements, and the programs keep the buckets and remove a stranger that has fallen silent.
 */
#pragma once

#include "layout.h"

#define STRANGERS_MAX 4096

/*
 * A packet that XDP lets through is judged again by TC, so each hook has a token bucket of its own.
 * A bucket is kept as the time at which it will be full again.
 */
struct hook_buckets {
	__u64 full_at_ns[2];
};

struct stranger_value {
	struct hook_buckets buckets;
	__u64 last_seen_ns;
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, STRANGERS_MAX);
	__type(key, struct map_address);
	__type(value, struct stranger_value);
} strangers MAP_DEFINITION;

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, struct prefix_key);
	__type(value, struct hook_buckets);
} known_sources MAP_DEFINITION;
#endif
