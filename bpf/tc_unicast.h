/* What unicast needs beyond a list of one: TCP's large sends stay whole, and its segments fit. */
#pragma once

#include "tc_fan_out.h"

/* A TCP header starts like this. Every common stack puts the MSS first among a SYN's options. */
struct tcp_start {
	__u8 ports_and_numbers[12];
	__u8 length; /* in words, in the upper half */
	__u8 flags;
	__be16 window;
	__sum16 check;
	__be16 urgent;
	__be16 option;
	__be16 mss;
};

#define TCP_HEADER_MIN offsetof(struct tcp_start, option)
#define TCP_SYN 0x02
#define TCP_MSS_OPTION 0x0204

static __always_inline bool is_tcp(const struct plan *plan)
{
	return plan->inner.protocol == IPPROTO_TCP && !plan->inner.fragment;
}

/* The result is zero past the packet's end. */
static __always_inline __u8 tcp_byte(struct __sk_buff *packet, const struct plan *plan,
				     __u32 offset)
{
	__u8 byte = 0;

	packet_read(packet, plan->inner.offset + plan->inner.header_length + offset, &byte,
		    sizeof(byte));
	return byte;
}

static __always_inline __u32 tcp_header_length(struct __sk_buff *packet, const struct plan *plan)
{
	return (tcp_byte(packet, plan, offsetof(struct tcp_start, length)) >> 4) * 4U;
}

/* We lower the MSS of a SYN, so that TCP needs neither fragments nor ICMP. */
static __always_inline void clamp_mss(struct __sk_buff *packet, const struct plan *plan)
{
	const __u32 start = plan->inner.offset + plan->inner.header_length;
	const __u32 headers = plan->inner.header_length + TCP_HEADER_MIN;
	__be16 option[2], mss;

	if (!(tcp_byte(packet, plan, offsetof(struct tcp_start, flags)) & TCP_SYN) ||
	    tcp_header_length(packet, plan) == TCP_HEADER_MIN || plan->list.mtu <= headers ||
	    !packet_read(packet, start + TCP_HEADER_MIN, option, sizeof(option)) ||
	    option[0] != bpf_htons(TCP_MSS_OPTION) ||
	    bpf_ntohs(option[1]) <= plan->list.mtu - headers)
		return;
	mss = bpf_htons((__u16)(plan->list.mtu - headers));
	if (!bpf_skb_store_bytes(packet, start + offsetof(struct tcp_start, mss), &mss, sizeof(mss),
				 0))
		bpf_l4_csum_replace(packet, start + offsetof(struct tcp_start, check), option[1],
				    mss, sizeof(mss));
}

/* A large send stays whole if the kernel or the NIC can later cut it into segments that fit. */
static __always_inline bool can_stay_whole(struct __sk_buff *packet, const struct plan *plan)
{
	return is_tcp(plan) && plan->inner.offset + plan->inner.length == packet->len &&
	       plan->inner.length + plan->list.room <= 0xffff &&
	       plan->inner.header_length + tcp_header_length(packet, plan) + packet->gso_size <=
		       plan->list.mtu;
}

/* This tells the kernel of the tunnel, so that it leaves segments and checksums to the end. */
static __always_inline bool encap_begin_offloaded(struct __sk_buff *packet, const struct plan *plan)
{
	const __u32 room = plan->list.room;
	struct lisp_header tunnel;

	encap_build_lisp_header(&tunnel, plan);
	return !bpf_skb_adjust_room(packet, (int)room, BPF_ADJ_ROOM_MAC,
				    BPF_F_ADJ_ROOM_FIXED_GSO | BPF_F_ADJ_ROOM_ENCAP_L4_UDP |
					    (plan->list.outer_family == OUTER_IPV6
						     ? BPF_F_ADJ_ROOM_ENCAP_L3_IPV6
						     : BPF_F_ADJ_ROOM_ENCAP_L3_IPV4)) &&
	       !bpf_skb_store_bytes(packet, ETH_HLEN + room - sizeof(tunnel), &tunnel,
				    sizeof(tunnel), 0);
}

/* A packet that waited in vain goes on as if we had not been there. */
static __always_inline int give_to_kernel(struct __sk_buff *packet, __u32 link_key)
{
	const struct link_value *link = bpf_map_lookup_elem(&links, &link_key);

	if (!link || link->host)
		return TC_ACT_SHOT;
	if (!link->transparent)
		return send_from_ourselves(packet, link, link_key);
	return (int)bpf_redirect_neigh(link_key & ~LINK_STACK, NULL, 0, 0);
}
