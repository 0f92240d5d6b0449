/*
 * list_copies: the members of every list, side by side. The members of a list that leave by one
 * link make a run. The daemon writes it through mmap(), and only where no published list points.
 */
#pragma once

#include "layout.h"

struct copy_value {
	__u32 ifindex;
	__u16 adjacency;  /* an index of outputs */
	__u16 run_length; /* the copies of this list that leave by this link */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct copy_value);
} list_copies MAP_DEFINITION;
#endif
