/* TC sends one clone for each member of a list. One failed copy never stops the rest. */
#pragma once

#include "encap.h"
#include "tc_duplicates.h"
#include "tc_filtered.h"
#include "tc_loopback.h"

#include "maps/lanes.h"

#define FAMILY_DIFFERENCE (ENCAP_OVERHEAD_IPV6 - ENCAP_OVERHEAD_IPV4)

struct fan_out {
	struct __sk_buff *packet;
	const struct plan *plan;
	struct lisp_header tunnel;
	struct outer_fields outer;
	__u32 start;
};

static __always_inline bool write_link_header(struct __sk_buff *packet, const void *header,
					      __u32 length)
{
	return bpf_skb_store_bytes(packet, 0, header, length, 0) == 0;
}

static __always_inline bool adjust_room(struct __sk_buff *packet, int length_change)
{
	return !length_change || !bpf_skb_adjust_room(packet, length_change, BPF_ADJ_ROOM_MAC,
						      BPF_F_ADJ_ROOM_FIXED_GSO);
}

/*
 * This grows or shrinks what lies in front of the inner packet. Layer-3 links go by the kernel's
 * idea of the protocol, and before Linux 6.3 only bpf_skb_change_proto, which also resizes, can set
 * it.
 */
static __always_inline bool encap_resize(struct __sk_buff *packet, int length_change, bool ipv6)
{
	const __be16 protocol = ipv6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP);

	if (packet->protocol == protocol)
		return adjust_room(packet, length_change);
	length_change -= ipv6 ? FAMILY_DIFFERENCE : -FAMILY_DIFFERENCE;
	/* In this order no step eats into the inner packet. */
	if (length_change > 0)
		return adjust_room(packet, length_change) &&
		       !bpf_skb_change_proto(packet, protocol, 0);
	return !bpf_skb_change_proto(packet, protocol, 0) && adjust_room(packet, length_change);
}

static __always_inline bool
encap_write_lisp_header(struct __sk_buff *packet, const struct lisp_header *tunnel, __u32 overhead)
{
	/* Without a hash, the kernel would dissect every copy to pick its queue. */
	bpf_set_hash(packet, scramble(tunnel->udp.source));
	return !bpf_skb_store_bytes(packet, ETH_HLEN + overhead - sizeof(*tunnel), tunnel,
				    sizeof(*tunnel), 0);
}

static __always_inline bool resize_for_adjacency(const struct fan_out *fan_out,
						 const struct adjacency_value *adjacency)
{
	const __u32 overhead = adjacency->overhead;
	const struct datagram *inner = &fan_out->plan->inner;
	struct __sk_buff *packet = fan_out->packet;
	const int length_change = (int)(ETH_HLEN + overhead + inner->length - packet->len);

	if (!length_change)
		return true;
	if (!encap_resize(packet, length_change,
			  leaves_as_ipv6(adjacency->outer_family, inner->ipv6)))
		return false;
	return !overhead || encap_write_lisp_header(packet, &fan_out->tunnel, overhead);
}

static __always_inline bool write_headers(const struct fan_out *fan_out,
					  const struct adjacency_value *adjacency)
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

	if (adjacency->outer_family == OUTER_IPV4) {
		build_ethernet(&head.ethernet, adjacency, false);
		encap_begin_ipv4(&head.ipv4, fan_out->outer);
		encap_finish_ipv4(&head.ipv4, adjacency);
		return write_link_header(fan_out->packet, &head.ethernet,
					 ETH_HLEN + sizeof(head.ipv4));
	}
	if (adjacency->outer_family == OUTER_IPV6) {
		build_ethernet(&head.ethernet, adjacency, true);
		encap_begin_ipv6(&head.ipv6, fan_out->outer);
		encap_finish_ipv6(&head.ipv6, adjacency);
		return write_link_header(fan_out->packet, &head.ethernet,
					 ETH_HLEN + sizeof(head.ipv6));
	}
	if (fan_out->plan->unicast)
		build_ethernet(&head.ethernet, adjacency, inner->ipv6);
	else if (fan_out->plan->broadcast)
		build_broadcast_ethernet(&head.ethernet, adjacency);
	else
		build_site_ethernet(&head.ethernet, adjacency, inner->ipv6,
				    address_word(&inner->destination, 3));
	return write_link_header(fan_out->packet, &head.ethernet, ETH_HLEN);
}

/* This runs lispcast_side on a clone at once, which is how a clone gets a verdict of its own. */
static __always_inline bool send_aside(struct __sk_buff *packet, struct detour_meta meta)
{
	const struct settings_value *config = the_settings();

	return config && write_link_header(packet, &meta, sizeof(meta)) &&
	       !bpf_clone_redirect(packet, config->detour_exit_ifindex, 0);
}

/*
 * This makes the packet come in on a link from that link's own MAC address, so that our ingress
 * program passes it by.
 */
static __always_inline int send_from_ourselves(struct __sk_buff *packet,
					       const struct link_value *link, __u32 ifindex)
{
	if (!write_link_header(packet, link->mac, ETH_ALEN) ||
	    bpf_skb_store_bytes(packet, ETH_ALEN, link->mac, ETH_ALEN, 0))
		return TC_ACT_SHOT;
	return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
}

static __always_inline bool is_for_host(const struct adjacency_value *adjacency)
{
	return adjacency->kind == ADJACENCY_HOST || adjacency->kind == ADJACENCY_HOST_FILTERED ||
	       adjacency->kind == ADJACENCY_TRANSPARENT;
}

static __always_inline bool stack_has_it(const struct adjacency_value *adjacency,
					 const struct plan *plan)
{
	if (adjacency->kind == ADJACENCY_TRANSPARENT)
		return !plan->unicast && is_duplicate(&plan->inner, false, 1);
	return is_for_host(adjacency) && adjacency->ifindex == plan->host_has_it;
}

static __always_inline bool
transmit(struct __sk_buff *packet, const struct adjacency_value *adjacency, const struct plan *plan)
{
	if (plan->filtered)
		return enter_by_tunnel_link(packet, adjacency->ifindex);
	if (adjacency->kind == ADJACENCY_RLOC_UNRESOLVED)
		count_reason(REASON_UNRESOLVED, 1);
	if (adjacency->kind == ADJACENCY_RLOC_UNRESOLVED ||
	    adjacency->kind == ADJACENCY_SITE_NEIGHBOUR)
		return send_aside(packet, (struct detour_meta){ .kind = META_UNRESOLVED,
								.ifindex = adjacency->ifindex });
	if (is_for_host(adjacency) && may_need_loopback(adjacency, plan)) {
		struct detour_meta meta = { .kind = META_FOR_HOST, .ifindex = adjacency->ifindex };

		if (joins_loopback(packet, loopback_flow_of(adjacency, plan),
				   is_filtered(adjacency, plan), &meta))
			return send_aside(packet, meta);
	}
	return !bpf_clone_redirect(packet, adjacency->ifindex,
				   is_for_host(adjacency) ? BPF_F_INGRESS : 0);
}

static long send_copy(__u32 turn, const struct fan_out *fan_out)
{
	const struct plan *plan = fan_out->plan;
	const struct adjacency_value *adjacency;
	__u32 position = fan_out->start + turn;
	__u32 index;

	if (position >= plan->list.copies)
		position -= plan->list.copies;
	adjacency = adjacency_of_copy(plan->list.first_copy + position, &index);
	if (!adjacency || stack_has_it(adjacency, plan))
		return 0;
	count_copy(index, plan->inner.length);
	if (!resize_for_adjacency(fan_out, adjacency) || !write_headers(fan_out, adjacency))
		count_lost_copy(index, REASON_REWRITE_FAILED);
	else if (!transmit(fan_out->packet, adjacency, plan))
		count_lost_copy(index, REASON_TRANSMIT_FAILED);
	return 0;
}

/* The packet must end where the inner packet does. */
static __always_inline void fan_out(struct __sk_buff *packet, const struct plan *plan)
{
	struct fan_out state = { .packet = packet, .plan = plan, .outer = outer_fields_of(plan) };

	if (plan->list.room)
		encap_build_lisp_header(&state.tunnel, plan);
	/* At an RTR the first copy may fit the old outer header, and must not keep its contents. */
	if (plan->level && plan->list.room && packet->len > ETH_HLEN + plan->inner.length)
		bpf_skb_store_bytes(packet, packet->len - plan->inner.length - sizeof(state.tunnel),
				    &state.tunnel, sizeof(state.tunnel), 0);
	/* A full queue drops the last copies, so no member may always be last. */
	if (plan->list.copies > 1)
		state.start = bpf_get_prandom_u32() % plan->list.copies;
	bpf_loop(plan->list.copies, send_copy, &state, 0);
}
