/* site_prefixes: the vif of the site link behind which a source lives. The daemon writes it. */
#pragma once

#include "layout.h"

#define SITE_PREFIXES_MAX 1024
#define VIF_BITS 0xff
/*
 * With this flag the vif may be 0, and a packet on any other link is reported to the daemon, which
 * may discover a dynamic EID.
 */
#define VIF_DISCOVERS 0x100

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	/* Dynamic EIDs double the number of prefixes, and new entries come before old ones go. */
	__uint(max_entries, 4 * SITE_PREFIXES_MAX);
	__type(key, struct prefix_key);
	__type(value, __u32);
} site_prefixes MAP_DEFINITION;
#endif
