/* Reports a miss with a clone of the packet, which the daemon gives back once it knows the list. */
#pragma once

#include "tc_fan_out.h"

/* Lets a new stream's first burst through, whatever the rate. */
#define MISS_BURST 1024ULL

/* One is enough for PIM, so these need few, and must not use up what the misses have. */
#define SIGHTING_INTERVAL_NS 1000000ULL
#define SIGHTING_BURST 64ULL

static __always_inline bool take_token(__u64 *full_at, __u64 interval, __u64 burst)
{
	const __u64 now = bpf_ktime_get_ns();

	if (*full_at > now + burst * interval)
		return false;
	*full_at = (*full_at > now ? *full_at : now) + interval;
	return true;
}

static __always_inline bool is_within_rate(enum reason miss)
{
	const struct settings_value *config = the_settings();
	struct cpu_state_value *cpu = this_cpu();

	if (!config || !cpu)
		return false;
	if (miss == REASON_BEHIND) /* its backlog has a limit of its own */
		return true;
	if (miss == REASON_SIGHTING)
		return take_token(&cpu->next_sighting_ns, SIGHTING_INTERVAL_NS, SIGHTING_BURST);
	return take_token(&cpu->next_miss_ns, config->miss_interval_ns, MISS_BURST);
}

static __always_inline enum note_kind note_for(enum reason miss, bool from_core)
{
	if (miss == REASON_SIGHTING)
		return NOTE_SIGHTING;
	if (miss == REASON_BEHIND)
		return NOTE_BEHIND;
	if (miss == REASON_MISS)
		return from_core ? NOTE_RELAY_MISS : NOTE_MISS;
	return from_core ? NOTE_NEW_SOURCE : NOTE_NEW_DESTINATION;
}

/* `note` says where the packet came from. A large send counts as the datagrams that it becomes. */
static __always_inline bool report_miss(struct __sk_buff *packet, const struct plan *plan,
					enum reason miss, struct detour_note note)
{
	const __u32 segments = packet->gso_segs ?: 1;
	enum reason reason = miss == REASON_SIGHTING ? miss : REASON_MISS_RATE_LIMITED;

	if (is_within_rate(miss)) {
		note.kind = (__u8)note_for(miss, plan->from_core);
		if (miss != REASON_SIGHTING)
			backlog_enter(plan, segments, &note);
		reason = send_aside(packet, note) ? miss : REASON_DETOUR_FULL;
	}
	count_reason(reason, segments);
	return reason == miss;
}

static __always_inline bool is_miss(enum reason reason)
{
	return reason == REASON_MISS || reason == REASON_EID_MISS || reason == REASON_SIGHTING ||
	       reason == REASON_BEHIND;
}
