/*
 * Pacing spreads a burst over time where the copies go to a veth, which has no qdisc to absorb
 * them.
 *
 * The peer takes 64 packets for every 64 that the detour delivers, as the two polls alternate. So a
 * packet whose copies would not fit goes round the detour again, and each lap pays off one copy.
 */
#pragma once

#include "cpu_queue.h"
#include "tc_fan_out.h"

/* Of the ring's 256 places, XDP may have filled 64, and the peer may be 64 behind our count. */
#define OWED_MAX 96U
#define POLL_WEIGHT 64U

/* After so many laps with no sign of it, the packet whose turn it is has been lost. */
#define LAPS_BEFORE_GIVING_UP (4 * DETOUR_PACKETS_MAX)

static __always_inline __u32 copies_to_pace(const struct plan *plan)
{
	return plan->list.paced
		       ? plan->list.copies * (plan->inner.length / (plan->list.mtu + 1U) + 1)
		       : 0;
}

static __always_inline bool is_turn_of(struct cpu_queue_value *queue,
				       const struct detour_meta *meta)
{
	const bool its_turn = meta->kind == META_WAITING
				      ? (__s32)(meta->ticket - queue->turns.left) <= 0
				      : !tickets_outstanding(&queue->turns);

	if (queue->owed)
		queue->owed--;
	if (!its_turn && (meta->kind != META_WAITING || ++queue->laps < LAPS_BEFORE_GIVING_UP))
		return false;
	queue->laps = 0;
	return true;
}

static __always_inline bool has_room_for(const struct cpu_queue_value *queue, __u32 copies)
{
	return !copies || !queue->owed || queue->owed + copies <= OWED_MAX;
}

static __always_inline int wait_a_lap(struct __sk_buff *packet, struct cpu_queue_value *queue,
				      struct detour_meta *meta)
{
	const struct settings_value *config = the_settings();

	if (meta->kind != META_WAITING) {
		meta->kind = META_WAITING;
		meta->ticket = ticket_take(&queue->turns, 1);
		write_link_header(packet, meta, sizeof(*meta));
	}
	packet->queue_mapping = meta->queue + 1U;
	return config ? (int)bpf_redirect(config->detour_entry_ifindex, 0) : TC_ACT_SHOT;
}

static __always_inline void take_turn(struct cpu_queue_value *queue, const struct detour_meta *meta,
				      __u32 copies)
{
	if (meta->kind == META_WAITING) {
		count_missing(ticket_return(&queue->turns, meta->ticket));
		/* The settling time that was allowed when the packet came may be over. */
		cpu_queue_unsettle(queue, copies + 1);
	}
	/*
	 * A list longer than OWED_MAX needs the whole ring, so the next packet waits for it to
	 * empty.
	 */
	queue->owed += copies > OWED_MAX ? copies + POLL_WEIGHT : copies;
}
