/*
 * The per-CPU queue keeps a flow in order when only some of its packets take the detour. While a
 * CPU has any packet in the detour, all its later packets take the detour too.
 */
#pragma once

#include "lookup.h"
#include "tickets.h"

#include "maps/lanes.h"

/* This is a generous guess at how long a copy sent by TC may sit in queues that XDP bypasses. */
#define SETTLE_NS_PER_COPY 10000ULL
#define SETTLE_NS_MAX 50000000ULL

/*
 * The limit is below the 256 places of the detour's ring, which frees its places in batches and
 * must take back the packets that go round again.
 */
#define DETOUR_PACKETS_MAX 224

/* If this many packets are refused and none comes out, those that we count as inside are lost. */
#define REFUSALS_BEFORE_DOUBT 256

static __always_inline struct cpu_queue_value *cpu_queue_of(__u32 cpu)
{
	return bpf_map_lookup_elem(&lanes, &cpu);
}

static __always_inline struct cpu_queue_value *this_cpu_queue(void)
{
	return cpu_queue_of(bpf_get_smp_processor_id());
}

static __always_inline __u32 cpu_queue_load(const struct cpu_queue_value *queue)
{
	return tickets_outstanding(&queue->queued) + tickets_outstanding(&queue->turns);
}

/* If the detour is full, this counts the drop and returns false. */
static __always_inline bool cpu_queue_enter(struct cpu_queue_value *queue, __u32 ifindex,
					    __u32 segments, struct detour_meta *meta)
{
	const __u32 load = cpu_queue_load(queue);

	if (load && load + segments > DETOUR_PACKETS_MAX &&
	    ++queue->refusals < REFUSALS_BEFORE_DOUBT) {
		count_reason(REASON_DETOUR_FULL, segments);
		return false;
	}
	if (!load)
		queue->owed = 0;
	*meta = (struct detour_meta){
		.kind = META_QUEUED,
		.queue = (__u16)bpf_get_smp_processor_id(),
		.ifindex = ifindex,
		.ticket = ticket_take(&queue->queued, segments),
	};
	return true;
}

static __always_inline void count_missing(__u32 packets)
{
	if (packets)
		count_reason(REASON_DETOUR_FULL, packets);
}

static __always_inline void cpu_queue_leave(struct cpu_queue_value *queue,
					    const struct detour_meta *meta)
{
	queue->refusals = 0;
	if (meta->kind == META_QUEUED) {
		count_missing(ticket_return(&queue->queued, meta->ticket));
		count_reason(REASON_DETOURED, 1);
	}
}

static __always_inline void cpu_queue_unsettle(struct cpu_queue_value *queue, __u32 copies)
{
	const __u64 now = bpf_ktime_get_ns();
	const __u64 from = queue->calm_at_ns > now ? queue->calm_at_ns : now;
	const __u64 calm_at = from + copies * SETTLE_NS_PER_COPY;

	queue->calm_at_ns = calm_at < now + SETTLE_NS_MAX ? calm_at : now + SETTLE_NS_MAX;
}

static __always_inline bool cpu_queue_is_settling(struct cpu_queue_value *queue)
{
	if (queue->calm_at_ns && bpf_ktime_get_ns() >= queue->calm_at_ns)
		queue->calm_at_ns = 0;
	return queue->calm_at_ns;
}
