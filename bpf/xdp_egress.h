/*
 * The egress program turns the identical clones of a broadcast into distinct copies. A link gets
 * its clones in order and on one CPU, so counting them tells which member of the list each clone is
 * for.
 */
#pragma once

#include "clone_meta.h"

static __always_inline bool start_run(struct copy_cursor *cursor, const struct clone_meta *meta,
				      __u32 ifindex)
{
	__u32 position = meta->first_copy;

	for (__u32 run = 0; run < LINKS_MAX; run++) {
		const __u32 key = position;
		const struct copy_value *copy = bpf_map_lookup_elem(&list_copies, &key);

		if (!copy)
			break;
		if (copy->ifindex == ifindex) {
			cursor->sequence = meta->sequence;
			cursor->run_start = position;
			cursor->run_length = copy->run_length;
			cursor->left = copy->run_length;
			/* A full ring drops the last copies, so no member may always be last. */
			cursor->position = (__u16)(scramble(meta->sequence) % copy->run_length);
			return true;
		}
		position += copy->run_length;
	}
	return false;
}

static __always_inline __u32 cursor_advance(struct copy_cursor *cursor)
{
	const __u32 position = cursor->run_start + cursor->position;

	cursor->left--;
	if (++cursor->position == cursor->run_length)
		cursor->position = 0;
	return position;
}

/* In a mixed list, this resizes a copy that needs other headers than the list's room is for. */
static __always_inline bool change_room(struct xdp_md *packet, const struct clone_meta *meta,
					const struct adjacency_value *adjacency)
{
	const struct outer_fields outer = meta->outer;

	return !bpf_xdp_adjust_head(packet, meta->room - adjacency->overhead) &&
	       encap_begin(packet, adjacency->outer_family, outer);
}

static __always_inline bool finish_headers(struct xdp_md *packet,
					   const struct adjacency_value *adjacency, bool inner_ipv6)
{
	struct ethhdr *ethernet = (struct ethhdr *)FRAME_START(packet);
	struct ipv6hdr *ipv6 = (struct ipv6hdr *)(ethernet + 1);
	struct iphdr *ipv4 = (struct iphdr *)(ethernet + 1);
	const enum outer_family outer = adjacency->outer_family;

	if (!leaves_as_ipv6(outer, inner_ipv6)) {
		if ((__u8 *)(ipv4 + 1) > FRAME_END(packet))
			return false;
		if (outer != OUTER_NONE) {
			build_ethernet(ethernet, adjacency, false);
			encap_finish_ipv4(ipv4, adjacency);
		} else {
			build_site_ethernet(ethernet, adjacency, false, ipv4->daddr);
		}
		return true;
	}
	if ((__u8 *)(ipv6 + 1) > FRAME_END(packet))
		return false;
	if (outer != OUTER_NONE) {
		build_ethernet(ethernet, adjacency, true);
		encap_finish_ipv6(ipv6, adjacency);
	} else {
		build_site_ethernet(ethernet, adjacency, true, ipv6->daddr.s6_addr32[3]);
	}
	return true;
}

static __always_inline int finish_copy(struct xdp_md *packet)
{
	const struct clone_meta *meta = (const struct clone_meta *)FRAME_START(packet);
	const __u32 ifindex = packet->egress_ifindex;
	struct cpu_state_value *cpu = this_cpu();
	const struct adjacency_value *adjacency;
	struct copy_cursor *cursor;
	__u32 index, inner_length;
	bool inner_ipv6;

	/* A copy dropped here stays unsent, and is counted as such. */
	if (!cpu || (const __u8 *)(meta + 1) > FRAME_END(packet))
		return XDP_DROP;
	cursor = &cpu->cursors[ifindex % CURSORS];
	OPAQUE(cursor); /* or its address is worked out anew for each field */
	if ((cursor->sequence != meta->sequence || !cursor->left) &&
	    !start_run(cursor, meta, ifindex))
		return XDP_DROP;
	adjacency = adjacency_of_copy(cursor_advance(cursor), &index);
	if (!adjacency)
		return XDP_DROP;

	inner_length = meta->outer.inner_length;
	inner_ipv6 = meta->inner_ipv6;
	if ((meta->room != adjacency->overhead && !change_room(packet, meta, adjacency)) ||
	    !finish_headers(packet, adjacency, inner_ipv6))
		return XDP_DROP;
	count_copy(index, inner_length);
	cpu->unsent--;
	cpu->batch[cpu->batch_length++ % TRANSMIT_BATCH] = (__u16)index;
	return XDP_PASS;
}

/*
 * This runs once the driver has taken the first `sent` frames of a batch. For a batch that is not
 * ours, batch_length is 0.
 */
static __always_inline void settle_batch(__u32 sent)
{
	struct cpu_state_value *cpu = this_cpu();

	if (!cpu)
		return;
	if (sent < cpu->batch_length) {
		for (__u32 i = 0; i < TRANSMIT_BATCH; i++)
			if (i >= sent && i < cpu->batch_length)
				count_lost_copy(cpu->batch[i], REASON_TRANSMIT_FAILED);
	}
	cpu->batch_length = 0;
}
