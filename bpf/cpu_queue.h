/*
 * Keeps a flow in order when only some of its packets take the detour: while a CPU has anything
 * in there, all that follows takes it too.
 */
#pragma once

#include "lookup.h"
#include "tickets.h"

#include "maps/lanes.h"

/* A generous guess at how long a copy sent by TC may sit in queues that XDP bypasses. */
#define SETTLE_NS_PER_COPY 10000ULL
#define SETTLE_NS_MAX 50000000ULL

/* Less than its ring of 256, which frees its places in batches and must take back what waits. */
#define DETOUR_PACKETS_MAX 224

/* So many refused with none coming out show that what we count as inside has been lost. */
#define REFUSALS_BEFORE_DOUBT 256

static __always_inline struct lane_value *lane_of(__u32 cpu)
{
	return bpf_map_lookup_elem(&lanes, &cpu);
}

static __always_inline struct lane_value *this_lane(void)
{
	return lane_of(bpf_get_smp_processor_id());
}

static __always_inline __u32 lane_load(const struct lane_value *lane)
{
	return tickets_outstanding(&lane->queued) + tickets_outstanding(&lane->turns);
}

/* False if the detour is full. That is counted here. */
static __always_inline bool lane_enter(struct lane_value *lane, __u32 ifindex, __u32 segments,
				       struct detour_note *note)
{
	const __u32 load = lane_load(lane);

	if (load && load + segments > DETOUR_PACKETS_MAX &&
	    ++lane->refusals < REFUSALS_BEFORE_DOUBT) {
		count_reason(REASON_DETOUR_FULL, segments);
		return false;
	}
	if (!load)
		lane->owed = 0;
	*note = (struct detour_note){
		.kind = NOTE_QUEUED,
		.lane = (__u16)bpf_get_smp_processor_id(),
		.ifindex = ifindex,
		.ticket = ticket_take(&lane->queued, segments),
	};
	return true;
}

static __always_inline void count_missing(__u32 packets)
{
	if (packets)
		count_reason(REASON_DETOUR_FULL, packets);
}

static __always_inline void lane_leave(struct lane_value *lane, const struct detour_note *note)
{
	lane->refusals = 0;
	if (note->kind == NOTE_QUEUED) {
		count_missing(ticket_return(&lane->queued, note->ticket));
		count_reason(REASON_DETOURED, 1);
	}
}

static __always_inline void lane_unsettle(struct lane_value *lane, __u32 copies)
{
	const __u64 now = bpf_ktime_get_ns();
	const __u64 from = lane->calm_at_ns > now ? lane->calm_at_ns : now;
	const __u64 calm_at = from + copies * SETTLE_NS_PER_COPY;

	lane->calm_at_ns = calm_at < now + SETTLE_NS_MAX ? calm_at : now + SETTLE_NS_MAX;
}

static __always_inline bool lane_is_settling(struct lane_value *lane)
{
	if (lane->calm_at_ns && bpf_ktime_get_ns() >= lane->calm_at_ns)
		lane->calm_at_ns = 0;
	return lane->calm_at_ns;
}
