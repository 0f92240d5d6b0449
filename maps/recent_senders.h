/*
 * recent_senders: the flows that each CPU has accepted lately, which spares the fast path the
 * lookups in senders and allowed_itrs. Only the programs write it.
 */
#pragma once

#include "layout.h"

#define RECENT_SENDERS 256

struct recent_sender_value {
	__u32 generation; /* The value is void unless this equals sender_generation in settings. */
	__u32 instance;
	struct map_address rloc;
	struct map_address source;
	struct map_address destination;
	bool ipv6;
	bool any_destination; /* The sender owns the source, and does not just relay it. */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, RECENT_SENDERS);
	__type(key, __u32);
	__type(value, struct recent_sender_value);
} recent_senders MAP_DEFINITION;
#endif
