/*
 * fragment_tails: for each fragmented datagram that a transparent host is sending, the bytes that
 * wait for its next fragment. The programs write it, and the daemon removes what is old. It passes
 * from daemon to daemon, so a restart loses no datagram.
 */
#pragma once

#include "layout.h"

#define FRAGMENT_TAILS_MAX 32
#define FRAGMENT_TAIL_LENGTH_MAX 9000

struct fragment_tail_key {
	struct map_address source;
	struct map_address destination;
	__be32 identification;
	__u32 protocol;
};

struct fragment_tail_value {
	__u64 begun_ns;
	__u32 end; /* the offset in the datagram at which the next fragment starts */
	__u16 length;
	bool out_of_order; /* a later fragment has gone ahead, so nothing may wait for it */
	__u8 bytes[FRAGMENT_TAIL_LENGTH_MAX];
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, FRAGMENT_TAILS_MAX);
	__type(key, struct fragment_tail_key);
	__type(value, struct fragment_tail_value);
} fragment_tails MAP_DEFINITION;
#endif
