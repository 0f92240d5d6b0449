/*
 * link_local_rates: token buckets for what [host] sends to link-local groups, each as the time at
 * which it will be full again. Groups share them by hash. Only the programs write it.
 */
#pragma once

#include "layout.h"

/* One more bucket, at this index, serves all groups together. */
#define LINK_LOCAL_BUCKETS 256

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, LINK_LOCAL_BUCKETS + 1);
	__type(key, __u32);
	__type(value, __u64);
} link_local_rates MAP_DEFINITION;
#endif
