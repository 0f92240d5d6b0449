/* What [host] needs beyond a site link: a limit on link-local traffic, and a watch on its wire. */
#pragma once

#include "tc_miss.h"

#include "maps/link_local_rates.h"

#define LINK_LOCAL_BURST_NS 1000000000ULL

static __always_inline bool take_link_local_token(__u32 bucket, __u64 cost_ns)
{
	__u64 *full_at = bpf_map_lookup_elem(&link_local_rates, &bucket);

	return full_at && take_token(full_at, cost_ns, LINK_LOCAL_BURST_NS);
}

/*
 * Each group may send at link-local-rate, and all groups together at twice that, so one flood does
 * not silence VRRP.
 */
static __always_inline enum reason limit_link_local(const struct __sk_buff *packet,
						    const struct plan *plan, enum reason reason)
{
	const struct settings_value *config = the_settings();
	const __be32 group = address_word(&plan->inner.destination, ADDRESS_WORDS - 1);
	__u64 cost_ns;

	if ((reason && reason != REASON_MISS) || plan->unicast || plan->from_core ||
	    has_routable_group(&plan->inner) || !config)
		return reason;
	cost_ns = (__u64)config->link_local_interval_ns * (packet->gso_segs ?: 1);
	if (take_link_local_token(scramble(bpf_ntohl(group)) % LINK_LOCAL_BUCKETS, cost_ns) &&
	    take_link_local_token(LINK_LOCAL_BUCKETS, cost_ns / 2))
		return reason;
	return REASON_LINK_LOCAL_LIMITED;
}

/*
 * This quick test sees all that leaves a transparent host, our own copies too. In doubt, it says
 * yes.
 */
static __always_inline bool may_need_the_tunnel(const struct __sk_buff *packet)
{
	const struct ethhdr *ethernet = (const struct ethhdr *)FRAME_START(packet);
	const struct ipv6hdr *ipv6 = (const struct ipv6hdr *)(ethernet + 1);
	const struct iphdr *ipv4 = (const struct iphdr *)(ethernet + 1);
	const __be16 *ports = (const __be16 *)(ipv6 + 1);
	const struct settings_value *config;
	__u8 protocol;

	if ((const __u8 *)(ports + 2) > FRAME_END(packet) || ethernet->h_dest[0] & 1)
		return true;
	if (ethernet->h_proto == bpf_htons(ETH_P_IP)) {
		if (bpf_ntohl(ipv4->daddr) >> 28 == 0xe)
			return true;
		protocol = ipv4->protocol;
		ports = (const __be16 *)(ipv4 + 1);
	} else {
		if (ipv6->daddr.s6_addr[0] >= 0xfe || ipv6->saddr.s6_addr[0] == 0xfe)
			return true;
		protocol = ipv6->nexthdr;
	}
	if (protocol == IPPROTO_UDP && ports[1] == bpf_htons(LISP_DATA_PORT))
		return false;
	config = the_settings();
	return config && config->may_tunnel_unicast;
}

/*
 * This says whether a multicast or broadcast frame on the wire belongs to a stream that we take
 * from the tunnel.
 */
__noinline bool wire_repeats_tunnel(struct __sk_buff *packet, const struct link_value *link)
{
	const struct settings_value *config = the_settings();
	const bool ipv6 = packet->protocol == bpf_htons(ETH_P_IPV6);
	struct ethhdr ethernet __attribute__((aligned(2)));
	struct datagram datagram;

	if (!link || !config || config->transparent_ifindex != packet->ifindex ||
	    (!ipv6 && packet->protocol != bpf_htons(ETH_P_IP)) ||
	    !packet_read(packet, 0, &ethernet, sizeof(ethernet)) ||
	    !macs_differ(ethernet.h_source, link->mac) ||
	    !parse_datagram(packet, ETH_HLEN, ipv6, &datagram))
		return false;
	skip_extension_headers(packet, &datagram);
	return !judge_signalling(packet, &datagram) &&
	       is_duplicate(&datagram, true, packet->gso_segs ?: 1);
}
