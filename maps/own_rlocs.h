/* own_rlocs: the outer destinations that we decapsulate. The daemon writes it. */
#pragma once

#include "layout.h"

#define OWN_RLOCS_MAX 8
/* The map also holds underlay groups and a Receiver RLOC. New entries come before old ones go. */
#define OWN_DESTINATIONS_MAX 1088

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, OWN_DESTINATIONS_MAX);
	__type(key, struct map_address);
	__type(value, bool);
} own_rlocs MAP_DEFINITION;
#endif
