/* allowed_itrs: the outer sources that we decapsulate, if restricted. The daemon writes it. */
#pragma once

#include "layout.h"

#define ALLOWED_ITRS_MAX 1024
#define ALLOWED_IN_INSTANCE_MAX 256

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 2 * ALLOWED_ITRS_MAX); /* new entries come before old ones go */
	__type(key, struct prefix_key);
	__type(value, bool);
} allowed_itrs MAP_DEFINITION;
#endif
