/* The parsing of an IPv4 or IPv6 header, outer or inner, into one form. */
#pragma once

#include "packet.h"
#include "words.h"

#define EXTENSION_HEADERS_MAX 6

struct datagram {
	struct map_address source;
	struct map_address destination;
	__u32 offset; /* where the IP header starts in the frame */
	__u32 length;
	__u32 header_length; /* with options, or the extension headers skipped so far */
	__u8 protocol;
	__u8 ttl;
	__u8 tos;
	bool ipv6;
	bool fragment;
	bool header_damaged;
};

static __always_inline bool parse_ipv4(packet_t *packet, struct datagram *datagram)
{
	struct iphdr ip;

	if (!packet_read(packet, datagram->offset, &ip, sizeof(ip)) || ip.version != 4)
		return false;
	address_set_ipv4(&datagram->source, ip.saddr);
	address_set_ipv4(&datagram->destination, ip.daddr);
	datagram->length = bpf_ntohs(ip.tot_len);
	datagram->header_length = ip.ihl * 4U;
	datagram->protocol = ip.protocol;
	datagram->ttl = ip.ttl;
	datagram->tos = ip.tos;
	datagram->fragment = ip.frag_off & bpf_htons(IP_MF | IP_OFFSET);
	/*
	 * If there are options we leave the check to the receiver. Our updates keep a wrong
	 * checksum wrong.
	 */
	datagram->header_damaged =
		ip.ihl < 5 ||
		(ip.ihl == 5 && checksum_fold(checksum_words((const __be32 *)&ip, 5)) != 0xffff);
	return true;
}

static __always_inline bool parse_ipv6(packet_t *packet, struct datagram *datagram)
{
	struct ipv6hdr ip;

	if (!packet_read(packet, datagram->offset, &ip, sizeof(ip)) || ip.version != 6)
		return false;
	address_set_ipv6(&datagram->source, &ip.saddr);
	address_set_ipv6(&datagram->destination, &ip.daddr);
	datagram->length = sizeof(ip) + bpf_ntohs(ip.payload_len);
	datagram->header_length = sizeof(ip);
	datagram->protocol = ip.nexthdr;
	datagram->ttl = ip.hop_limit;
	datagram->tos = (__u8)(ip.priority << 4 | ip.flow_lbl[0] >> 4);
	datagram->fragment = false;
	datagram->header_damaged = false;
	return true;
}

/* This reads only the fixed header. It returns false if there is no header of that family. */
static __always_inline bool parse_datagram(packet_t *packet, __u32 offset, bool ipv6,
					   struct datagram *datagram)
{
	datagram->offset = offset;
	datagram->ipv6 = ipv6;
	return ipv6 ? parse_ipv6(packet, datagram) : parse_ipv4(packet, datagram);
}

static __always_inline bool is_option_or_routing_header(__u8 protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS ||
	       protocol == IPPROTO_ROUTING;
}

static __always_inline __u32 extension_header_length(const struct ipv6_opt_hdr *header)
{
	return (header->hdrlen + 1U) * 8;
}

/* This stops at the transport header or at a Fragment header. */
static __always_inline void skip_extension_headers(packet_t *packet, struct datagram *datagram)
{
	struct ipv6_opt_hdr header;

	if (!datagram->ipv6)
		return;
	for (__u32 i = 0; i < EXTENSION_HEADERS_MAX; i++) {
		if (!is_option_or_routing_header(datagram->protocol) ||
		    !packet_read(packet, datagram->offset + datagram->header_length, &header,
				 sizeof(header)))
			break;
		datagram->protocol = header.nexthdr;
		datagram->header_length += extension_header_length(&header);
	}
	datagram->fragment = datagram->protocol == IPPROTO_FRAGMENT;
}

static __always_inline bool datagram_is_whole(const struct datagram *datagram, __u32 end)
{
	return !datagram->header_damaged && datagram->header_length <= datagram->length &&
	       datagram->offset + datagram->length <= end;
}

/* A routable group reaches beyond the link, unlike 224.0.0.0/24 and IPv6 scopes 0 to 2. */
static __always_inline bool has_routable_group(const struct datagram *datagram)
{
	const __u8 *group = datagram->destination.bytes;
	const __u32 ipv4 = bpf_ntohl(address_word(&datagram->destination, 3));

	if (datagram->ipv6)
		return group[0] == 0xff && (group[1] & 0x0f) > 2;
	return ipv4 >> 28 == 0xe && ipv4 >> 8 != 0xe00000;
}

static __always_inline bool has_group(const struct datagram *datagram)
{
	return datagram->ipv6 ? datagram->destination.bytes[0] == 0xff
			      : datagram->destination.bytes[12] >= 224;
}

static __always_inline bool is_ipv6_link_local(const struct map_address *address)
{
	return (address_word(address, 0) & bpf_htonl(0xffc00000)) == bpf_htonl(0xfe800000);
}

/* This quick test lets other traffic go before any helper is called. In doubt, it says yes. */
static __always_inline bool may_be_multicast_or_udp_to(packet_t *packet, __u16 port)
{
	const struct ethhdr *ethernet = (const struct ethhdr *)FRAME_START(packet);
	const struct ipv6hdr *ipv6 = (const struct ipv6hdr *)(ethernet + 1);
	const struct iphdr *ipv4 = (const struct iphdr *)(ethernet + 1);
	const __be16 *ports4 = (const __be16 *)(ipv4 + 1), *ports6 = (const __be16 *)(ipv6 + 1);

	if ((const __u8 *)(ports6 + 2) > FRAME_END(packet))
		return true;
	if (ethernet->h_proto == bpf_htons(ETH_P_IP))
		return bpf_ntohl(ipv4->daddr) >> 28 == 0xe ||
		       (ipv4->protocol == IPPROTO_UDP && ports4[1] == bpf_htons(port));
	return ethernet->h_proto == bpf_htons(ETH_P_IPV6) &&
	       (ipv6->daddr.s6_addr[0] == 0xff ||
		(ipv6->nexthdr == IPPROTO_UDP && ports6[1] == bpf_htons(port)));
}
