/* Keeps a flow in order while some of its packets are with the daemon; see maps/backlogs.h. */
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
 * The place of the flow's backlog. If it has none: 0, or with `or_free` a place that it can take.
 * Global, so that the verifier reads the search once.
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

static __always_inline __u32 flow_of(const struct plan *plan)
{
	return hash_addresses(plan, plan->stream.instance);
}

/* Asked first, so that a search costs next to nothing once all backlogs are void. */
static __always_inline bool any_backlog_is_valid(const struct settings_value *config)
{
	return config->epochs.newest >= config->epochs.oldest;
}

static __always_inline bool has_backlog(const struct plan *plan,
					const struct settings_value *config)
{
	return any_backlog_is_valid(config) && backlog_find(flow_of(plan), false);
}

/* Gives the packet's note its ticket. With no place free, the flow's order is left to chance. */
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

/* False, and the end of the backlog, if a packet that joined it might never come back. */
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
