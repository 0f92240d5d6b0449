/* broadcasts: the broadcast addresses of the subnets that [host] is in. The daemon writes it. */
#pragma once

#include "layout.h"

#define BROADCASTS_MAX 1024

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 2 * BROADCASTS_MAX); /* new entries come before old ones go */
	__type(key, struct prefix_key);
	__type(value, bool);
} broadcasts MAP_DEFINITION;
#endif
