/*
 * arrival_paths: whether a transparent host takes a stream from the wire or from the tunnel. Only
 * the programs write it. It passes from daemon to daemon, so a restart doubles no packet.
 */
#pragma once

#include "layout.h"

#define ARRIVAL_PATHS_MAX 8192

struct arrival_path_key {
	struct map_address source;
	struct map_address destination;
};

/* The value is one word, since the two copies of a packet may arrive at once on two CPUs. */
union arrival_path_value {
	__u64 word;
	struct {
		__u32 last_ms; /* when the path in use last brought a packet */
		__u16 lead;    /* the packets that the other path has yet to bring */
		__u16 by_wire;
	};
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, ARRIVAL_PATHS_MAX);
	__type(key, struct arrival_path_key);
	__type(value, union arrival_path_value);
} arrival_paths MAP_DEFINITION;
#endif
