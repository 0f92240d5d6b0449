/* cpu_state: what the programs remember from one packet or copy to the next. Only they write it. */
#pragma once

#include "strangers.h"

/* Links whose ifindexes are equal modulo this share a cursor, so only one may send by XDP. */
#define CURSORS 256

/* This equals the kernel's DEV_MAP_BULK_SIZE. */
#define TRANSMIT_BATCH 16

/* A cursor says how far one link has come through its run of copies of the present packet. */
struct copy_cursor {
	__u32 sequence;
	__u32 run_start;
	__u16 run_length;
	__u16 position;
	__u16 left;
};

struct cpu_state_value {
	__u64 next_miss_ns;
	__u64 next_upcall_ns;
	/* These limit the packets of unaccepted senders, by what we know of them. */
	struct hook_buckets new_sources, known_sources, strangers;
	__u32 sequence;
	__u32 fragment_id;
	__u32 unsent;	   /* copies asked for that the egress program has not yet seen */
	__u32 poll_copies; /* copies asked for in this poll */
	__u32 batch_length;
	__u16 batch[TRANSMIT_BATCH]; /* the adjacencies of the frames about to reach a driver */
	struct copy_cursor cursors[CURSORS];
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct cpu_state_value);
} cpu_state MAP_DEFINITION;
#endif
