/*
 * This file makes room for headers by moving the payload toward the end of its buffer. Room in
 * front would double the buffer, and across a veth the receiving socket is charged for all of it.
 */
#pragma once

#include "tc_fan_out.h"

#define MOVED_LENGTH_MAX 15000

struct moved {
	__u8 bytes[MOVED_LENGTH_MAX];
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct moved);
} moving SEC(".maps");

/*
 * Afterwards the packet has that protocol, and ends with the `length` bytes that were at `from`.
 * The function is global so that the verifier reads it only once.
 */
__noinline bool move_payload(struct __sk_buff *packet, __u32 from, __u32 to, __u32 length,
			     __be16 protocol)
{
	struct moved *moved = bpf_map_lookup_elem(&moving, &(__u32){ 0 });
	__u64 last;

	return moved && is_length_up_to(sizeof(moved->bytes), length, &last) &&
	       packet_read(packet, from, moved->bytes, (__u32)last + 1) &&
	       (packet->protocol == protocol || !bpf_skb_change_proto(packet, protocol, 0)) &&
	       !bpf_skb_change_tail(packet, to + length, 0) &&
	       is_length_up_to(sizeof(moved->bytes), length, &last) &&
	       packet_write(packet, to, moved->bytes, (__u32)last + 1);
}

/* This leaves the list's room, then `gap` bytes for the caller to fill, then the payload. */
static __always_inline bool encap_in_place(struct __sk_buff *packet, const struct plan *plan,
					   __u32 from, __u32 gap)
{
	const __u32 room = plan->list.room;
	const bool ipv6 = leaves_as_ipv6(plan->list.outer_family, plan->inner.ipv6);
	struct lisp_header tunnel;

	if (!move_payload(packet, from, ETH_HLEN + room + gap, plan->inner.length - gap,
			  ipv6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP)))
		return false;
	if (!room)
		return true;
	encap_build_lisp_header(&tunnel, plan);
	return encap_write_lisp_header(packet, &tunnel, room);
}
