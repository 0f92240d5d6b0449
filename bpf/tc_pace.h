/*
 * Spreads a burst over time where the copies go to a veth, which has no qdisc to absorb them.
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

static __always_inline bool is_turn_of(struct lane_value *lane, const struct detour_note *note)
{
	const bool its_turn = note->kind == NOTE_WAITING
				      ? (__s32)(note->ticket - lane->turns.left) <= 0
				      : !tickets_outstanding(&lane->turns);

	if (lane->owed)
		lane->owed--;
	if (!its_turn && (note->kind != NOTE_WAITING || ++lane->laps < LAPS_BEFORE_GIVING_UP))
		return false;
	lane->laps = 0;
	return true;
}

static __always_inline bool has_room_for(const struct lane_value *lane, __u32 copies)
{
	return !copies || !lane->owed || lane->owed + copies <= OWED_MAX;
}

static __always_inline int wait_a_lap(struct __sk_buff *packet, struct lane_value *lane,
				      struct detour_note *note)
{
	const struct settings_value *config = the_settings();

	if (note->kind != NOTE_WAITING) {
		note->kind = NOTE_WAITING;
		note->ticket = ticket_take(&lane->turns, 1);
		write_link_header(packet, note, sizeof(*note));
	}
	packet->queue_mapping = note->lane + 1U;
	return config ? (int)bpf_redirect(config->detour_entry_ifindex, 0) : TC_ACT_SHOT;
}

static __always_inline void take_turn(struct lane_value *lane, const struct detour_note *note,
				      __u32 copies)
{
	if (note->kind == NOTE_WAITING) {
		count_missing(ticket_return(&lane->turns, note->ticket));
		lane_unsettle(lane, copies + 1); /* the time allowed when it came may be over */
	}
	/*
	 * A list that is longer than that needs the whole ring,
	 * so the next one waits for it all.
	 */
	lane->owed += copies > OWED_MAX ? copies + POLL_WEIGHT : copies;
}
