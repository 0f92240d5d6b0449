/* Typed ways into the maps that hold one value, and into the counters. */
#pragma once

#include "vmlinux/vmlinux.h"

#include "maps/cpu_state.h"
#include "maps/eid_counters.h"
#include "maps/output_counters.h"
#include "maps/reasons.h"
#include "maps/settings.h"
#include "maps/stream_counters.h"

static __always_inline struct settings_value *the_settings(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&settings, &only);
}

static __always_inline struct cpu_state_value *this_cpu(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&cpu_state, &only);
}

static __always_inline void count_reason(enum reason reason, __u32 times)
{
	__u64 *counter = bpf_map_lookup_elem(&reasons, &reason);

	if (counter)
		*counter += times;
}

static __always_inline void count_packet(struct stream_counters_value *counters, __u32 bytes)
{

	if (counters) {
		counters->packets++;
		counters->bytes += bytes;
	}
}

static __always_inline void count_copy(__u32 adjacency, __u32 bytes)
{
	struct adjacency_counters_value *counters =
		bpf_map_lookup_elem(&output_counters, &adjacency);

	if (counters) {
		counters->copies++;
		counters->bytes += bytes;
	}
}

static __always_inline void count_lost_copy(__u32 adjacency, enum reason reason)
{
	struct adjacency_counters_value *counters =
		bpf_map_lookup_elem(&output_counters, &adjacency);

	if (counters)
		counters->lost++;
	count_reason(reason, 1);
}
