/* adjacency_counters: indexed as outputs is. The programs count; the daemon clears before reuse. */
#pragma once

#include "layout.h"

struct adjacency_counters_value {
	__u64 copies; /* offered to the link */
	__u64 bytes;  /* of their inner IP packets */
	__u64 lost;   /* those of them that the link refused */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct adjacency_counters_value);
} output_counters MAP_DEFINITION;
#endif
