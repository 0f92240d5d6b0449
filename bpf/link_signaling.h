/* The protocols that belong to their link, whatever their destination. None crosses the tunnel. */
#pragma once

#include "parse.h"

enum signalling {
	SIGNALLING_NONE,
	SIGNALLING_MEMBERSHIP,
	SIGNALLING_SOLICITATION, /* an IPv6 Neighbor Solicitation */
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

static __always_inline bool is_dhcp(const struct datagram *datagram, __be16 port)
{
	return datagram->ipv6 ? port == bpf_htons(546) || port == bpf_htons(547)
			      : port == bpf_htons(67) || port == bpf_htons(68);
}

/* This looks past the Fragment header. Only the first fragment shows a type or a port. */
static __always_inline bool is_first_fragment(packet_t *packet, const struct datagram *datagram,
					      __u32 *offset, __u8 *protocol)
{
	struct frag_hdr header;

	if (!datagram->ipv6)
		return packet_read(packet, datagram->offset + offsetof(struct iphdr, frag_off),
				   &header.frag_off, sizeof(header.frag_off)) &&
		       !(header.frag_off & bpf_htons(IP_OFFSET));
	if (!packet_read(packet, *offset, &header, sizeof(header)))
		return false;
	*offset += sizeof(header);
	*protocol = header.nexthdr;
	return !(header.frag_off & bpf_htons(IP6_OFFSET));
}

/* This function is global so that the verifier reads it only once. */
#ifdef HOOK_XDP
#define judge_signalling judge_signalling_in_xdp
#endif
__noinline enum signalling judge_signalling(packet_t *packet, const struct datagram *datagram)
{
	union {
		__u8 type;
		__be16 ports[2];
	} start;
	__u32 offset;
	__u8 protocol;

	if (!datagram)
		return SIGNALLING_NONE;
	offset = datagram->offset + datagram->header_length;
	protocol = datagram->protocol;
	if (protocol == IPPROTO_IGMP)
		return SIGNALLING_MEMBERSHIP;
	/* Behind more extension headers than we read, anything could hide. */
	if (protocol == IPPROTO_PIM || (datagram->ipv6 && is_option_or_routing_header(protocol)))
		return SIGNALLING_OTHER;
	if ((datagram->fragment && !is_first_fragment(packet, datagram, &offset, &protocol)) ||
	    !packet_read(packet, offset, &start, sizeof(start)))
		return SIGNALLING_NONE;
	if (protocol == IPPROTO_ICMPV6)
		return judge_icmpv6(start.type);
	if (protocol == IPPROTO_PIM ||
	    (protocol == IPPROTO_ICMP && is_router_discovery(start.type)) ||
	    (protocol == IPPROTO_UDP && is_dhcp(datagram, start.ports[1])))
		return SIGNALLING_OTHER;
	return SIGNALLING_NONE;
}
