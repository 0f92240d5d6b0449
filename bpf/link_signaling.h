/* The protocols that belong to a link or to the underlay, and so may not cross the tunnel freely.
 */
#pragma once

#include "parse.h"

#include "maps/outputs.h"

#define LISP_CONTROL_PORT 4342

enum signalling {
	SIGNALLING_NONE,
	SIGNALLING_MEMBERSHIP,
	SIGNALLING_SOLICITATION, /* an IPv6 Neighbor Solicitation */
	SIGNALLING_DHCP,	 /* Relays send it by unicast. */
	SIGNALLING_ROUTED_PIM,	 /* It is PIM for an RP, a DR or a BSR, which may be far away. */
	SIGNALLING_LISP, /* It is for LISP's ports, or says that a LISP packet was too big. */
	SIGNALLING_OTHER,
};

static __always_inline enum signalling judge_icmpv6(__u8 type)
{
	enum {
		MLD_QUERY = 130,
		MLD_DONE = 132,
		ROUTER_SOLICITATION = 133,
		NEIGHBOR_SOLICITATION = 135,
		REDIRECT = 137,
		INVERSE_DISCOVERY_FIRST = 141,
		MLD2_REPORT = 143,
		SECURE_DISCOVERY_FIRST = 148,
		SECURE_DISCOVERY_LAST = 149,
		MULTICAST_ROUTER_FIRST = 151,
		MULTICAST_ROUTER_LAST = 153,
	};

	if ((type >= MLD_QUERY && type <= MLD_DONE) || type == MLD2_REPORT)
		return SIGNALLING_MEMBERSHIP;
	if (type == NEIGHBOR_SOLICITATION)
		return SIGNALLING_SOLICITATION;
	if ((type >= ROUTER_SOLICITATION && type <= REDIRECT) ||
	    (type >= INVERSE_DISCOVERY_FIRST && type < MLD2_REPORT) ||
	    (type >= SECURE_DISCOVERY_FIRST && type <= SECURE_DISCOVERY_LAST) ||
	    (type >= MULTICAST_ROUTER_FIRST && type <= MULTICAST_ROUTER_LAST))
		return SIGNALLING_OTHER;
	return SIGNALLING_NONE;
}

static __always_inline bool is_router_discovery(__u8 icmp_type)
{
	enum {
		REDIRECT = 5,
		ROUTER_ADVERTISEMENT = 9,
		ROUTER_SOLICITATION = 10,
	};

	return icmp_type == REDIRECT || icmp_type == ROUTER_ADVERTISEMENT ||
	       icmp_type == ROUTER_SOLICITATION;
}

static __always_inline bool is_lisp_port(__be16 port)
{
	return port == bpf_htons(LISP_DATA_PORT) || port == bpf_htons(LISP_CONTROL_PORT);
}

static __always_inline enum signalling judge_udp(const struct datagram *datagram, __be16 port)
{
	if (datagram->ipv6 ? port == bpf_htons(546) || port == bpf_htons(547)
			   : port == bpf_htons(67) || port == bpf_htons(68))
		return SIGNALLING_DHCP;
	return is_lisp_port(port) ? SIGNALLING_LISP : SIGNALLING_NONE;
}

/* RFC 7761 §4.9 and RFC 5059 §4. */
static __always_inline enum signalling judge_pim(__u8 version_and_type)
{
	enum {
		REGISTER = 0x21,
		REGISTER_STOP = 0x22,
		CANDIDATE_RP_ADVERTISEMENT = 0x28,
	};

	return version_and_type == REGISTER || version_and_type == REGISTER_STOP ||
			       version_and_type == CANDIDATE_RP_ADVERTISEMENT
		       ? SIGNALLING_ROUTED_PIM
		       : SIGNALLING_OTHER;
}

/* All reads share one buffer, since Linux 6.1 leaves judge_signalling() 32 bytes of stack. */
union header_piece {
	__u8 byte;
	__be16 halves[2];
	__be32 word;
	struct frag_hdr fragment;
	struct ipv6_opt_hdr options;
};

/* Bytes that follow the datagram in its frame never reach the receiver, so they must not count. */
static __always_inline bool datagram_read(packet_t *packet, const struct datagram *datagram,
					  __u32 offset, union header_piece *piece, __u32 length)
{
	return offset + length <= datagram->length &&
	       packet_read(packet, datagram->offset + offset, piece, length);
}

/*
 * An ICMP error goes to the source of the packet that it quotes. One that quotes a LISP packet of
 * another address could be meant for a twin, about the twin's RLOC.
 */
static __always_inline enum signalling judge_quote(packet_t *packet,
						   const struct datagram *datagram, __u32 quote,
						   bool ipv6, union header_piece *piece)
{
	const __u32 ports = ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);
	const __u32 protocol =
		ipv6 ? offsetof(struct ipv6hdr, nexthdr) : offsetof(struct iphdr, protocol);
	const __u32 source = ipv6 ? offsetof(struct ipv6hdr, saddr) : offsetof(struct iphdr, saddr);
	const __u32 words = ipv6 ? ADDRESS_WORDS : 1;

	if (!datagram_read(packet, datagram, quote + ports, piece, sizeof(piece->halves)))
		return datagram->fragment ? SIGNALLING_OTHER : SIGNALLING_NONE;
	if (!is_lisp_port(piece->halves[1]) ||
	    !datagram_read(packet, datagram, quote + protocol, piece, sizeof(piece->byte)) ||
	    piece->byte != IPPROTO_UDP)
		return SIGNALLING_NONE;
	for (__u32 i = 0; i < words; i++)
		if (!datagram_read(packet, datagram, quote + source + i * 4, piece,
				   sizeof(piece->word)) ||
		    piece->word != address_word(&datagram->destination, ADDRESS_WORDS - words + i))
			return SIGNALLING_OTHER;
	return SIGNALLING_LISP;
}

/*
 * This moves on to the upper-layer header of a first fragment, or sets the protocol to
 * IPPROTO_NONE for a later one. Destination Options may follow a Fragment header (RFC 8200 §4.1).
 */
static __always_inline void enter_fragment(packet_t *packet, const struct datagram *datagram,
					   __u32 *offset, __u8 *protocol, union header_piece *piece)
{
	if (!datagram->ipv6) {
		if (datagram_read(packet, datagram, offsetof(struct iphdr, frag_off), piece,
				  sizeof(piece->halves[0])) &&
		    piece->halves[0] & bpf_htons(IP_OFFSET))
			*protocol = IPPROTO_NONE;
		return;
	}
	if (!datagram_read(packet, datagram, *offset, piece, sizeof(piece->fragment)))
		return;
	*offset += sizeof(piece->fragment);
	*protocol = piece->fragment.frag_off & bpf_htons(IP6_OFFSET) ? IPPROTO_NONE
								     : piece->fragment.nexthdr;
	if (*protocol == IPPROTO_DSTOPTS &&
	    datagram_read(packet, datagram, *offset, piece, sizeof(piece->options))) {
		*offset += extension_header_length(&piece->options);
		*protocol = piece->options.nexthdr;
	}
}

/* This function is global so that the verifier reads it only once. */
#ifdef HOOK_XDP
#define judge_signalling judge_signalling_in_xdp
#endif
__noinline enum signalling judge_signalling(packet_t *packet, const struct datagram *datagram)
{
	enum {
		ICMP_TOO_BIG = 0x0304, /* the type and the code */
		ICMPV6_TOO_BIG = 2,
		ICMP_HEADER_LENGTH = 8,
	};
	union header_piece piece;
	__u32 offset;
	__u8 protocol;

	if (!datagram)
		return SIGNALLING_NONE;
	offset = datagram->header_length;
	protocol = datagram->protocol;
	if (protocol == IPPROTO_IGMP)
		return SIGNALLING_MEMBERSHIP;
	if (datagram->fragment)
		enter_fragment(packet, datagram, &offset, &protocol, &piece);
	/* Behind more extension headers than we read, anything could hide. */
	if (datagram->ipv6 &&
	    (is_option_or_routing_header(protocol) || protocol == IPPROTO_FRAGMENT))
		return SIGNALLING_OTHER;
	if (protocol != IPPROTO_UDP && protocol != IPPROTO_PIM && protocol != IPPROTO_ICMP &&
	    protocol != IPPROTO_ICMPV6)
		return SIGNALLING_NONE;
	/* A first fragment must show its upper-layer header (RFC 8200 §4.5). */
	if (!datagram_read(packet, datagram, offset, &piece, sizeof(piece.word)))
		return SIGNALLING_OTHER;
	if (protocol == IPPROTO_UDP)
		return judge_udp(datagram, piece.halves[1]);
	if (protocol == IPPROTO_PIM)
		return judge_pim(piece.byte);
	offset += ICMP_HEADER_LENGTH;
	if (protocol == IPPROTO_ICMPV6)
		return piece.byte == ICMPV6_TOO_BIG
			       ? judge_quote(packet, datagram, offset, true, &piece)
			       : judge_icmpv6(piece.byte);
	if (piece.halves[0] == bpf_htons(ICMP_TOO_BIG))
		return judge_quote(packet, datagram, offset, false, &piece);
	return is_router_discovery(piece.byte) ? SIGNALLING_OTHER : SIGNALLING_NONE;
}
