/* stream_counters: what arrived for each stream. The daemon adds elements; the programs count. */
#pragma once

#include "streams.h"

struct stream_counters_value {
	__u64 packets;
	__u64 bytes; /* the bytes of the inner IP packets */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, struct stream_key);
	__type(value, struct stream_counters_value);
} stream_counters MAP_DEFINITION;
#endif
