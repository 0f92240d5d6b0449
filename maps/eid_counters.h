/* eid_counters: what matched each value of eids. The daemon adds elements; the programs count. */
#pragma once

#include "stream_counters.h"

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct stream_counters_value);
} eid_counters MAP_DEFINITION;
#endif
