/* The headers of a copy (RFC 9300 §5). Both the TC path and the XDP path build them here. */
#pragma once

#include "planner.h"

#include "maps/list_copies.h"

/* This says whether the first IP header of a copy is IPv6. */
static __always_inline bool leaves_as_ipv6(enum outer_family outer, bool inner_ipv6)
{
	return outer == OUTER_NONE ? inner_ipv6 : outer == OUTER_IPV6;
}

/* The outer IP header takes these fields from the packet. */
struct outer_fields {
	__u16 inner_length;
	__u8 tos;
	__u8 ttl;
};

static __always_inline struct outer_fields outer_fields_of(const struct plan *plan)
{
	return (struct outer_fields){ .inner_length = (__u16)plan->inner.length,
				      .tos = plan->tos,
				      .ttl = plan->outer_ttl };
}

static __always_inline void encap_build_lisp_header(struct lisp_header *header,
						    const struct plan *plan)
{
	header->udp.source = flow_port(plan);
	header->udp.dest = bpf_htons(LISP_DATA_PORT);
	header->udp.len = bpf_htons((__u16)(sizeof(*header) + plan->inner.length));
	header->udp.check = 0; /* over IPv6 too (RFC 9300 §5.3) */
	header->flags = plan->stream.instance ? bpf_htonl(LISP_FLAG_INSTANCE) : 0;
	if (plan->version || plan->level)
		header->flags |= bpf_htonl(LISP_FLAG_VERSIONS |
					   (__u32)plan->level << LISP_VERSION_BITS | plan->version);
	header->instance = bpf_htonl(plan->stream.instance << 8);
}

/* A frame takes wide stores anywhere. TC builds its headers on the stack, which does not. */
static __always_inline void copy_macs(struct ethhdr *ethernet,
				      const struct adjacency_value *adjacency)
{
#ifdef HOOK_XDP
	((__u64 *)ethernet)[0] = ((const __u64 *)adjacency->destination_mac)[0];
	((__u32 *)ethernet)[2] = ((const __u32 *)adjacency->destination_mac)[2];
#else
	for (__u32 i = 0; i < ETH_ALEN; i++)
		((__u16 *)ethernet)[i] = ((const __u16 *)adjacency->destination_mac)[i];
#endif
}

static __always_inline void build_ethernet(struct ethhdr *ethernet,
					   const struct adjacency_value *adjacency, bool ipv6)
{
	copy_macs(ethernet, adjacency);
	*(__be16 *)(ethernet->h_source + ETH_ALEN) =
		ipv6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP);
}

/* The MAC address follows from the last four bytes of the group (RFC 1112 §6.4, RFC 2464 §7). */
static __always_inline void build_site_ethernet(struct ethhdr *ethernet,
						const struct adjacency_value *adjacency, bool ipv6,
						__be32 group_tail)
{
	__be16 *mac = (__be16 *)ethernet->h_dest;
	const __u32 tail =
		ipv6 ? bpf_ntohl(group_tail) : 0x5e000000 | (bpf_ntohl(group_tail) & 0x7fffff);

	build_ethernet(ethernet, adjacency, ipv6);
	mac[0] = ipv6 ? bpf_htons(0x3333) : bpf_htons(0x0100);
	mac[1] = bpf_htons((__u16)(tail >> 16));
	mac[2] = bpf_htons((__u16)tail);
}

static __always_inline void build_broadcast_ethernet(struct ethhdr *ethernet,
						     const struct adjacency_value *adjacency)
{
	build_ethernet(ethernet, adjacency, false);
	for (__u32 i = 0; i < ETH_ALEN / 2; i++)
		((__be16 *)ethernet->h_dest)[i] = 0xffff;
}

/* An outer header is begun once for a packet, and finished for each RLOC. */
static __always_inline void encap_begin_ipv4(struct iphdr *ip, struct outer_fields fields)
{
	const __u32 length = ENCAP_OVERHEAD_IPV4 + fields.inner_length;
	const __be32 first = bpf_htonl(0x45000000 | (__u32)fields.tos << 16 | length);
	const __be32 second = bpf_htonl(IP_DF);
	const __be32 third = bpf_htonl((__u32)fields.ttl << 24 | IPPROTO_UDP << 16);
	__be32 *words = (__be32 *)ip;

	words[0] = first;
	words[1] = second;
	words[2] = third;
	ip->check = checksum_fold((__u64)first + second + third);
}

static __always_inline void encap_finish_ipv4(struct iphdr *ip,
					      const struct adjacency_value *adjacency)
{
	const __u32 sum = ip->check + adjacency->address_sum;

	ip->check = (__u16) ~(sum + (sum >> 16));
	ip->saddr = address_word(&adjacency->source, 3);
	ip->daddr = address_word(&adjacency->rloc, 3);
}

static __always_inline void encap_begin_ipv6(struct ipv6hdr *ip, struct outer_fields fields)
{
	*(__be32 *)ip = bpf_htonl(0x60000000 | (__u32)fields.tos << 20);
	ip->payload_len = bpf_htons((__u16)(sizeof(struct lisp_header) + fields.inner_length));
	ip->nexthdr = IPPROTO_UDP;
	ip->hop_limit = fields.ttl;
}

static __always_inline void encap_finish_ipv6(struct ipv6hdr *ip,
					      const struct adjacency_value *adjacency)
{
	*(struct map_address *)&ip->saddr = adjacency->source;
	*(struct map_address *)&ip->daddr = adjacency->rloc;
}

/* This returns the adjacency of one member of a list, or NULL. *index gets its index in outputs. */
static __always_inline const struct adjacency_value *adjacency_of_copy(__u32 position, __u32 *index)
{
	const struct copy_value *copy = bpf_map_lookup_elem(&list_copies, &position);

	if (!copy)
		return NULL;
	*index = copy->adjacency;
	return bpf_map_lookup_elem(&outputs, index);
}
