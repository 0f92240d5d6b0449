/*
 * output_counters: what each adjacency has sent, by its index in outputs. The programs count, and
 * the daemon clears an element before it is used again.
 */
#pragma once

#include "layout.h"

struct adjacency_counters_value {
	__u64 copies; /* offered to the link */
	__u64 bytes;  /* the bytes of the copies' inner IP packets */
	__u64 lost;   /* copies that could not be rewritten, or that the link refused */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct adjacency_counters_value);
} output_counters MAP_DEFINITION;
#endif
