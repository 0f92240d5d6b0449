/* The parsing of a LISP data packet's headers (RFC 9300 §5.3). */
#pragma once

#include "match.h"

#define LISP_KEY_ID_BITS 0x03000000

/* The ECN field follows RFC 6040 §4.2, and the DSCP comes from the outer header (RFC 9300 §5.3). */
static __always_inline enum reason decap_merge_tos(struct plan *plan, __u8 outer_tos)
{
	enum {
		NOT_ECT,
		ECT_1,
		ECT_0,
		CE,
		ECN_BITS = 3
	};
	const __u8 outer = outer_tos & ECN_BITS;
	__u8 ecn = plan->inner.tos & ECN_BITS;

	if (outer == CE && ecn == NOT_ECT)
		return REASON_ECN_CONGESTION;
	if (outer == CE || (outer == ECT_1 && ecn == ECT_0))
		ecn = outer;
	plan->tos = (__u8)(outer_tos & ~ECN_BITS) | ecn;
	return REASON_NONE;
}

/* This moves the plan from the outer header to the inner one, if the packet is LISP data for us. */
static __always_inline enum reason decap_parse(packet_t *packet, struct plan *plan,
					       const struct settings_value *config)
{
	struct datagram *datagram = &plan->inner;
	const __u32 end = datagram->offset + datagram->length;
	const __u32 overhead = datagram->ipv6 ? ENCAP_OVERHEAD_IPV6 : ENCAP_OVERHEAD_IPV4;
	const __u8 outer_tos = datagram->tos;
	struct {
		struct lisp_header tunnel;
		__u8 version;
	} head;

	/* Outer fragments and options go by way of the kernel's stack and the daemon's socket. */
	if (datagram->protocol != IPPROTO_UDP || datagram->fragment ||
	    datagram->header_length + sizeof(head.tunnel) != overhead ||
	    !packet_read(packet, datagram->offset + datagram->header_length, &head,
			 sizeof(head.tunnel) + sizeof(head.version)) ||
	    head.tunnel.udp.dest != bpf_htons(LISP_DATA_PORT) ||
	    !LOOK_UP(own_rlocs, datagram->destination))
		return REASON_NOT_OURS;

	plan->from_core = true;
	plan->sender = datagram->source;
	plan->ttl = datagram->ttl;
	if (has_group(datagram))
		plan->via = address_word(&datagram->destination, ADDRESS_WORDS - 1);
	/* In the maps, an IPv4-mapped address would pass for an IPv4 RLOC. */
	if (datagram->ipv6 &&
	    (!address_is_ipv6(&datagram->source) || !address_is_ipv6(&datagram->destination)))
		return REASON_MALFORMED;
	if (head.tunnel.flags & bpf_htonl(LISP_KEY_ID_BITS))
		return REASON_ENCRYPTED;
	if (head.tunnel.flags & bpf_htonl(LISP_FLAG_INSTANCE))
		plan->stream.instance = bpf_ntohl(head.tunnel.instance) >> 8;
	if ((head.tunnel.flags & bpf_htonl(LISP_FLAG_NONCE | LISP_FLAG_VERSIONS)) ==
	    bpf_htonl(LISP_FLAG_VERSIONS)) {
		plan->version = bpf_ntohl(head.tunnel.flags) & LISP_VERSION_MASK;
		plan->level = (__u8)(bpf_ntohl(head.tunnel.flags) >> LISP_VERSION_BITS);
	}
	if (!datagram_is_whole(datagram, packet_length(packet)) ||
	    !parse_datagram(packet, datagram->offset + overhead, head.version >> 4 == 6,
			    datagram) ||
	    !datagram_is_whole(datagram, end))
		return REASON_MALFORMED;
	plan->from_its_rloc = addresses_are_equal(&datagram->source, &plan->sender);
	/*
	 * UDP for our RLOC is a message for the daemon. A transparent host's RLOC has applications
	 * too, so there the message must also come from the sender's RLOC.
	 */
	if (!has_group(datagram) && datagram->protocol == IPPROTO_UDP &&
	    (plan->from_its_rloc || !config->transparent_ifindex) &&
	    LOOK_UP(own_rlocs, datagram->destination))
		return REASON_NOT_OURS;
	/* An encapsulated Join/Prune is for the daemon too (RFC 6831 §4). */
	if (datagram->protocol == IPPROTO_PIM && has_group(datagram) &&
	    !has_routable_group(datagram))
		return REASON_NOT_OURS;
	return decap_merge_tos(plan, outer_tos);
}
