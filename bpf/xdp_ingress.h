/*
 * The fast path writes the clone metadata and broadcasts the packet to a devmap. What XDP cannot
 * finish goes to TC through the detour. XDP_PASS would let it overtake copies that wait for the end
 * of the poll.
 */
#pragma once

#include "clone_meta.h"
#include "cpu_queue.h"
#include "inner.h"

#include "maps/shapes.h"

static __always_inline int refuse(enum reason reason)
{
	count_reason(reason, 1);
	return XDP_DROP;
}

static __always_inline int take_detour(struct xdp_md *packet, struct cpu_queue_value *queue)
{
	const struct settings_value *config = the_settings();
	struct detour_meta meta;

	if (!cpu_queue_enter(queue, packet->ingress_ifindex, 1, &meta))
		return XDP_DROP;
	if (!config || !packet_write(packet, 0, &meta, sizeof(meta)))
		return XDP_DROP; /* its ticket will be missed, and counted then */
	return (int)bpf_redirect(config->detour_entry_ifindex, 0);
}

/* This drops the link's padding, then leaves just the list's room in front of the inner packet. */
static __always_inline bool make_room(struct xdp_md *packet, const struct plan *plan, __u32 length)
{
	const int padding = (int)(length - plan->inner.offset - plan->inner.length);
	const int surplus = (int)plan->inner.offset - ETH_HLEN - plan->list.room;

	return (!padding || !bpf_xdp_adjust_tail(packet, -padding)) &&
	       (!surplus || !bpf_xdp_adjust_head(packet, surplus));
}

static __always_inline bool write_clone_meta(struct xdp_md *packet, const struct plan *plan,
					     __u32 sequence)
{
	struct clone_meta *meta = (struct clone_meta *)FRAME_START(packet);
	struct lisp_header tunnel;

	if ((__u8 *)(meta + 1) > FRAME_END(packet))
		return false;
	meta->first_copy = plan->list.first_copy;
	meta->sequence = sequence;
	meta->outer = outer_fields_of(plan);
	meta->room = plan->list.room;
	meta->inner_ipv6 = plan->inner.ipv6;
	if (!plan->list.room)
		return true;
	encap_build_lisp_header(&tunnel, plan);
	return encap_begin(packet, plan->list.outer_family, outer_fields_of(plan)) &&
	       packet_write(packet, ETH_HLEN + plan->list.room - sizeof(tunnel), &tunnel,
			    sizeof(tunnel));
}

/*
 * XDP has no queue, so a poll must not ask for more copies than the links' rings hold. The kernel
 * keeps the last frames of a poll back until its end, so if no copy is unsent, this is a new poll.
 */
static __always_inline bool fits_in_this_poll(struct cpu_state_value *cpu,
					      const struct list_value *list)
{
	if (!cpu->unsent)
		cpu->poll_copies = 0;
	return !cpu->poll_copies || cpu->poll_copies + list->copies <= list->xdp_burst;
}

static __always_inline int broadcast(struct xdp_md *packet, const struct plan *plan)
{
	struct inner_devmap *devmap = bpf_map_lookup_elem(&shapes, &plan->list.devmap);
	const __u32 length = packet_length(packet);
	const bool linear = length == linear_length(packet);
	struct cpu_state_value *cpu = this_cpu();
	struct cpu_queue_value *queue = this_cpu_queue();

	if (!cpu || !queue)
		return XDP_PASS;
	if (!devmap || !plan->list.devmap)
		return take_detour(packet, queue);
	if (!linear || plan->inner.length > plan->list.xdp_mtu || cpu_queue_load(queue) ||
	    !fits_in_this_poll(cpu, &plan->list)) {
		cpu_queue_unsettle(queue, plan->list.copies);
		return take_detour(packet, queue);
	}
	if (cpu_queue_is_settling(queue))
		return take_detour(packet, queue);

	if (checksum_is_unfinished(plan) && !finish_checksum(packet, plan))
		return refuse(REASON_MALFORMED);
	if (!rewrite_ttl_and_tos(packet, plan) || !make_room(packet, plan, length) ||
	    !write_clone_meta(packet, plan, ++cpu->sequence))
		return refuse(REASON_REWRITE_FAILED);
	count_acceptance(plan);
	cpu->unsent += plan->list.copies;
	cpu->poll_copies += plan->list.copies;
	return (int)bpf_redirect_map(devmap, 0, BPF_F_BROADCAST);
}

/* This function is global, or Linux 6.1 would take ten times as long to verify the program. */
__noinline enum reason plan_in_xdp(struct xdp_md *packet, const struct link_value *link,
				   __be16 protocol, bool for_another, struct plan *plan)
{
	if (!link || !plan)
		return REASON_NOT_OURS;
	return make_plan(packet,
			 &(struct arrival){ .link = link,
					    .offset = ETH_HLEN,
					    .protocol = protocol,
					    .for_another = for_another },
			 plan);
}

static __always_inline int xdp_ingress(struct xdp_md *packet)
{
	const struct ethhdr *ethernet = (const struct ethhdr *)FRAME_START(packet);
	const __u32 ifindex = packet->ingress_ifindex;
	struct arrival arrival = {};
	struct plan plan = {};
	enum reason reason;

	if ((const __u8 *)(ethernet + 1) > FRAME_END(packet) ||
	    !may_be_multicast_or_udp_to(packet, LISP_DATA_PORT))
		return XDP_PASS;
	arrival.link = bpf_map_lookup_elem(&links, &ifindex);
	if (!arrival.link || !heed_ethernet(&arrival, ethernet))
		return XDP_PASS;
	reason = plan_in_xdp(packet, arrival.link, ethernet->h_proto, arrival.for_another, &plan);
	reason = check_sender(&plan, false, reason);
	if (plan.behind || plan.unaccepted || reason == REASON_MISS || reason == REASON_EID_MISS) {
		/* TC reports the packet after this poll. Until then a ticket holds its place. */
		backlog_enter(flow_of(&plan), 1, &(struct detour_meta){});
		return XDP_PASS;
	}
	if (!reason)
		return broadcast(packet, &plan);
	if (!plan.from_core || reason == REASON_NOT_OURS)
		return XDP_PASS; /* TC counts it */
	count_refusal(&plan, reason);
	return XDP_DROP;
}
