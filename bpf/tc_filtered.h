/* The two handovers to the kernel under unicast = filtered; see loader/datapath/filtered.h. */
#pragma once

#include "inner.h"

/*
 * This readies a packet from a site link for the kernel to route it into its tunnel link. It is
 * global, as is the next function, to keep its variables off its caller's stack.
 */
__noinline bool mark_for_tunnel_link(struct __sk_buff *packet, const struct plan *plan)
{
	if (!plan)
		return false;
	packet->mark = TUNNEL_MARK(plan->stream.instance);
	return plan->ttl == plan->inner.ttl || rewrite_ttl_and_tos(packet, plan);
}

/* This makes a decapsulated packet for a site link come in on that link's tunnel link instead. */
__noinline bool enter_by_tunnel_link(struct __sk_buff *packet, __u32 site_ifindex)
{
	const struct link_value *site = bpf_map_lookup_elem(&links, &site_ifindex);
	__u8 mac[ETH_ALEN] = TUNNEL_LINK_MAC;

	if (!site || !site->tunnel_ifindex)
		return false;
	packet->mark = TUNNEL_MARK(site->instance);
	return !bpf_skb_store_bytes(packet, 0, mac, sizeof(mac), 0) &&
	       !bpf_clone_redirect(packet, site->tunnel_ifindex, BPF_F_INGRESS);
}
