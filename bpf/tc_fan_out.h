/* Sends one clone per member of a list. One failed copy never stops the rest. */
#pragma once

#include "encap.h"
#include "tc_duplicates.h"
#include "tc_loopback.h"

#include "maps/lanes.h"

#define FAMILY_DIFFERENCE (TUNNEL_OVERHEAD_IPV6 - TUNNEL_OVERHEAD_IPV4)

struct fan_out {
	struct __sk_buff *packet;
	const struct plan *plan;
	struct tunnel_header tunnel;
	struct outer_fields outer;
	__u32 start;
};

static __always_inline bool write_link_header(struct __sk_buff *packet, const void *header,
					      __u32 length)
{
	return bpf_skb_store_bytes(packet, 0, header, length, 0) == 0;
}

static __always_inline bool adjust_room(struct __sk_buff *packet, int growth)
{
	return !growth ||
	       !bpf_skb_adjust_room(packet, growth, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO);
}

/*
 * Grows or shrinks what lies in front of the inner packet. Layer-3 links go by the kernel's idea of
 * the protocol, and before Linux 6.3 only bpf_skb_change_proto, which also resizes, can set it.
 */
static __always_inline bool reshape(struct __sk_buff *packet, int growth, bool ipv6)
{
	const __be16 protocol = ipv6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP);

	if (packet->protocol == protocol)
		return adjust_room(packet, growth);
	growth -= ipv6 ? FAMILY_DIFFERENCE : -FAMILY_DIFFERENCE;
	/* In this order no step eats into the inner packet. */
	if (growth > 0)
		return adjust_room(packet, growth) && !bpf_skb_change_proto(packet, protocol, 0);
	return !bpf_skb_change_proto(packet, protocol, 0) && adjust_room(packet, growth);
}

static __always_inline bool write_tunnel_header(struct __sk_buff *packet,
						const struct tunnel_header *tunnel, __u32 overhead)
{
	/* Or the kernel dissects every copy to pick its queue. */
	bpf_set_hash(packet, scramble(tunnel->udp.source));
	return !bpf_skb_store_bytes(packet, ETH_HLEN + overhead - sizeof(*tunnel), tunnel,
				    sizeof(*tunnel), 0);
}

static __always_inline bool fit_output(const struct fan_out *fan_out, __u32 overhead)
{
	const struct datagram *inner = &fan_out->plan->inner;
	struct __sk_buff *packet = fan_out->packet;
	const int growth = (int)(ETH_HLEN + overhead + inner->length - packet->len);

	if (!growth)
		return true;
	if (!reshape(packet, growth, overhead ? overhead == TUNNEL_OVERHEAD_IPV6 : inner->ipv6))
		return false;
	return !overhead || write_tunnel_header(packet, &fan_out->tunnel, overhead);
}

static __always_inline bool write_headers(const struct fan_out *fan_out,
					  const struct output_value *output)
{
	const struct datagram *inner = &fan_out->plan->inner;
	struct {
		__u16 alignment;
		struct ethhdr ethernet;
		union {
			struct iphdr ipv4;
			struct ipv6hdr ipv6;
		};
	} head;

	if (output->overhead == TUNNEL_OVERHEAD_IPV4) {
		build_ethernet(&head.ethernet, output, false);
		begin_outer_ipv4(&head.ipv4, fan_out->outer);
		finish_outer_ipv4(&head.ipv4, output);
		return write_link_header(fan_out->packet, &head.ethernet,
					 ETH_HLEN + sizeof(head.ipv4));
	}
	if (output->overhead == TUNNEL_OVERHEAD_IPV6) {
		build_ethernet(&head.ethernet, output, true);
		begin_outer_ipv6(&head.ipv6, fan_out->outer);
		finish_outer_ipv6(&head.ipv6, output);
		return write_link_header(fan_out->packet, &head.ethernet,
					 ETH_HLEN + sizeof(head.ipv6));
	}
	if (fan_out->plan->unicast)
		build_ethernet(&head.ethernet, output, inner->ipv6);
	else if (fan_out->plan->broadcast)
		build_broadcast_ethernet(&head.ethernet, output);
	else
		build_site_ethernet(&head.ethernet, output, inner->ipv6,
				    address_word(&inner->destination, 3));
	return write_link_header(fan_out->packet, &head.ethernet, ETH_HLEN);
}

/* Runs lispcast_side on a clone, at once: the way to give a clone a verdict of its own. */
static __always_inline bool send_aside(struct __sk_buff *packet, struct detour_note note)
{
	const struct settings_value *config = the_settings();

	return config && write_link_header(packet, &note, sizeof(note)) &&
	       !bpf_clone_redirect(packet, config->detour_exit_ifindex, 0);
}

/* Has the packet come in on a link from that link's own MAC address, so that we pass it by. */
static __always_inline int send_from_ourselves(struct __sk_buff *packet,
					       const struct link_value *link, __u32 ifindex)
{
	if (!write_link_header(packet, link->mac, ETH_ALEN) ||
	    bpf_skb_store_bytes(packet, ETH_ALEN, link->mac, ETH_ALEN, 0))
		return TC_ACT_SHOT;
	return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
}

static __always_inline bool is_for_host(const struct output_value *output)
{
	return output->kind == OUTPUT_HOST || output->kind == OUTPUT_HOST_FILTERED ||
	       output->kind == OUTPUT_TRANSPARENT;
}

static __always_inline bool stack_has_it(const struct output_value *output, const struct plan *plan)
{
	if (output->kind == OUTPUT_TRANSPARENT)
		return !plan->unicast && is_duplicate(&plan->inner, false, 1);
	return is_for_host(output) && output->ifindex == plan->host_has_it;
}

static __always_inline bool transmit(struct __sk_buff *packet, const struct output_value *output,
				     const struct plan *plan)
{
	if (output->kind == OUTPUT_RLOC_UNRESOLVED)
		count_reason(REASON_UNRESOLVED, 1);
	if (output->kind == OUTPUT_RLOC_UNRESOLVED || output->kind == OUTPUT_SITE_NEIGHBOUR)
		return send_aside(packet, (struct detour_note){ NOTE_UNRESOLVED,
								.ifindex = output->ifindex });
	if (is_for_host(output) && may_need_loopback(output, plan)) {
		struct detour_note note = { NOTE_FOR_HOST, .ifindex = output->ifindex };

		if (joins_loopback(packet, loopback_flow_of(output, plan),
				   is_filtered(output, plan), &note))
			return send_aside(packet, note);
	}
	return !bpf_clone_redirect(packet, output->ifindex,
				   is_for_host(output) ? BPF_F_INGRESS : 0);
}

static long send_copy(__u32 turn, const struct fan_out *fan_out)
{
	const struct plan *plan = fan_out->plan;
	const struct output_value *output;
	__u32 position = fan_out->start + turn;
	__u32 index;

	if (position >= plan->list.copies)
		position -= plan->list.copies;
	output = output_of_copy(plan->list.first_copy + position, &index);
	if (!output || stack_has_it(output, plan))
		return 0;
	count_copy(index, plan->inner.length);
	if (!fit_output(fan_out, output->overhead) || !write_headers(fan_out, output))
		count_lost_copy(index, REASON_REWRITE_FAILED);
	else if (!transmit(fan_out->packet, output, plan))
		count_lost_copy(index, REASON_TRANSMIT_FAILED);
	return 0;
}

/* The packet must end where the inner packet does. */
static __always_inline void fan_out(struct __sk_buff *packet, const struct plan *plan)
{
	struct fan_out state = { .packet = packet, .plan = plan, .outer = outer_fields_of(plan) };

	if (plan->list.room)
		build_tunnel_header(&state.tunnel, plan);
	/* At an RTR the first copy may fit the old outer header, and must not keep its contents. */
	if (plan->level && plan->list.room && packet->len > ETH_HLEN + plan->inner.length)
		bpf_skb_store_bytes(packet, packet->len - plan->inner.length - sizeof(state.tunnel),
				    &state.tunnel, sizeof(state.tunnel), 0);
	/* A full queue costs the last copies, so nobody may always be last. */
	if (plan->list.copies > 1)
		state.start = bpf_get_prandom_u32() % plan->list.copies;
	bpf_loop(plan->list.copies, send_copy, &state, 0);
}
