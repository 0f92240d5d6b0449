/* host_subnets: the prefixes that [host] always tunnels to. The daemon writes it. */
#pragma once

#include "layout.h"

#define HOST_ADDRESSES_MAX 8
#define HOST_ROUTES_MAX 64

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	/* The size is doubled because new entries come before old ones go. */
	__uint(max_entries, 2 * (HOST_ADDRESSES_MAX + HOST_ROUTES_MAX));
	__type(key, struct prefix_key);
	__type(value, bool);
} host_subnets MAP_DEFINITION;
#endif
