/* relayed: the sources and the groups whose streams we serve as an RTR. The daemon writes it. */
#pragma once

#include "maps/layout.h"

#define RELAYED_MAX 32
/* This flag is set in the instance of a group's key, or a prefix of all sources would cover it. */
#define RELAYED_GROUPS 0x80000000U

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, RELAYED_MAX);
	__type(key, struct prefix_key);
	__type(value, bool);
} relayed MAP_DEFINITION;
#endif
