/* Backlogs keep a flow in order while the daemon has some of its packets; see maps/backlogs.h. */
#pragma once

#include "plan.h"
#include "tickets.h"

#include "maps/backlogs.h"

/* A flow may fill half of the daemon's socket. Beyond that it is better out of order than lost. */
#define BACKLOG_BYTES_MAX (8 << 20)
#define BUFFER_LENGTH_MIN 2048

static __always_inline struct backlog_value *backlog_at(__u32 place)
{
	return bpf_map_lookup_elem(&backlogs, &place);
}

static __always_inline __u32 backlog_length(const struct backlog_value *backlog,
					    const struct backlog_epochs *epochs)
{
	const __u32 unsent = tickets_outstanding(&backlog->tickets);
	const __u32 unconfirmed = tickets_outstanding(&(struct tickets){
		.entered = backlog->tickets.entered, .left = backlog->confirmed });

	if (backlog->epoch < epochs->oldest)
		return 0;
	return unsent > unconfirmed ? unsent : unconfirmed;
}

/*
 * This returns the place of the flow's backlog. If the flow has none, it returns 0, or with
 * `or_free` a free place if there is one. It is global so that the verifier reads it only once.
 */
__noinline __weak __u32 backlog_find(__u32 flow, bool or_free)
{
	const struct settings_value *config = the_settings();
	const __u32 first = flow % (BACKLOGS / BACKLOG_SET - 1) * BACKLOG_SET + BACKLOG_SET;
	__u32 free = 0;

	for (__u32 i = 0; config && i < BACKLOG_SET; i++) {
		const __u32 place = first + i;
		const struct backlog_value *backlog = backlog_at(place);

		if (!backlog)
			break;
		if (!backlog_length(backlog, &config->epochs))
			free = place;
		else if (backlog->flow == flow)
			return place;
	}
	return or_free ? free : 0;
}

/* The sender is part of a flow, or a stranger's packets would hold the real sender's up. */
static __always_inline __u32 flow_of(const struct plan *plan)
{
	return hash_addresses(
		plan, plan->stream.instance ^
			      (__u32)checksum_words((const __be32 *)&plan->sender, ADDRESS_WORDS));
}

/* Call this first, so that a search costs next to nothing once all backlogs are void. */
static __always_inline bool any_backlog_is_valid(const struct settings_value *config)
{
	return config->epochs.newest >= config->epochs.oldest;
}

static __always_inline bool has_backlog(const struct plan *plan,
					const struct settings_value *config)
{
	return any_backlog_is_valid(config) && backlog_find(flow_of(plan), false);
}

/* This puts a ticket into the metadata. With no place free, the flow's order is left to chance. */
static __always_inline void backlog_enter(__u32 flow, __u32 segments, struct detour_meta *meta)
{
	struct settings_value *config = the_settings();
	const __u32 place = backlog_find(flow, true);
	struct backlog_value *backlog = backlog_at(place);

	if (!config || !place || !backlog)
		return;
	if (!backlog_length(backlog, &config->epochs))
		backlog->confirmed = backlog->tickets.left = backlog->tickets.entered;
	backlog->flow = flow;
	backlog->epoch = config->epochs.newest = config->epochs.present;
	meta->backlog = (__u16)place;
	meta->ticket = backlog->tickets.entered;
	backlog->tickets.entered = meta->ticket + segments;
}

static __always_inline void backlog_leave(const struct detour_meta *meta)
{
	struct backlog_value *backlog = backlog_at(meta->backlog);

	if (meta->backlog && backlog)
		ticket_return(&backlog->tickets, meta->ticket);
}

#ifndef HOOK_XDP

/* No clock tells a dead daemon from one that is held up, but its socket does. */
static __always_inline bool daemon_is_alive(struct __sk_buff *packet,
					    const struct settings_value *config)
{
	struct bpf_sock_tuple data_port = { .ipv4 = { .daddr = bpf_htonl(INADDR_LOOPBACK),
						      .dport = bpf_htons(LISP_DATA_PORT) } };
	struct bpf_sock *socket;

	if (!config->attended_until_ns)
		return false;
	socket = bpf_sk_lookup_udp(packet, &data_port, sizeof(data_port.ipv4),
				   (__u64)BPF_F_CURRENT_NETNS, 0);
	if (socket)
		bpf_sk_release(socket);
	return socket;
}

/* This ends the backlog and returns false if a packet that joined it might never come back. */
static __always_inline bool backlog_has_room(struct __sk_buff *packet, __u32 flow)
{
	const struct settings_value *config = the_settings();
	struct backlog_value *backlog = backlog_at(backlog_find(flow, false));
	const __u64 buffer = packet->len > BUFFER_LENGTH_MIN ? 2 * packet->len : BUFFER_LENGTH_MIN;

	if (!config || !backlog)
		return false;
	if (backlog_length(backlog, &config->epochs) * buffer < BACKLOG_BYTES_MAX &&
	    daemon_is_alive(packet, config))
		return true;
	count_reason(REASON_BACKLOG_FULL, 1);
	backlog->epoch = 0;
	return false;
}

#endif
