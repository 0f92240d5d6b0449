/*
 * The clone metadata, which the XDP ingress program leaves for the egress program in place of the
 * Ethernet header.
 */
#pragma once

#include "encap.h"

struct clone_meta {
	__u32 first_copy;
	__u32 sequence; /* tells one packet's clones from the next one's, on this CPU */
	struct outer_fields outer;
	__u8 room; /* the bytes between the Ethernet header and the inner packet */
	bool inner_ipv6;
};
_Static_assert(offsetof(struct clone_meta, inner_ipv6) < ETH_HLEN,
	       "the metadata must fit with no room made");

/* This begins the outer IP header, which follows the metadata. */
static __always_inline bool encap_begin(struct xdp_md *packet, enum outer_family family,
					struct outer_fields outer)
{
	__u8 *ip = FRAME_START(packet) + ETH_HLEN;

	if (family == OUTER_NONE)
		return true;
	if (ip + sizeof(struct iphdr) > FRAME_END(packet))
		return false;
	if (family == OUTER_IPV4)
		encap_begin_ipv4((struct iphdr *)ip, outer);
	else
		encap_begin_ipv6((struct ipv6hdr *)ip, outer);
	return true;
}
