/* site_prefixes: the number of the site link behind which a source lives. The daemon writes it. */
#pragma once

#include "layout.h"

#define SITE_PREFIXES_MAX 1024
#define VIF_BITS 0xff
/* Beside the number, which may then be 0: a packet on any other link is news to the daemon. */
#define SITE_DISCOVERS 0x100

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 4 * SITE_PREFIXES_MAX); /* as many roamers; and new before old */
	__type(key, struct prefix_key);
	__type(value, __u32);
} site_prefixes MAP_DEFINITION;
#endif
