#include <netinet/in.h>

#include "tests/fuzz/datapath/datapath.h"

#define GROWN_LENGTH 1600
#define TUNNEL_HEADERS_LENGTH (UDP_HEADER_LENGTH + LISP_HEADER_LENGTH)
#define LISP_INSTANCE_BIT 0x08

static uint16_t u16_at(struct reader bytes, size_t offset)
{
	read_skip(&bytes, offset);
	return read_u16(&bytes);
}

/* This mends the IP header at that offset, and those of the packets in its tunnel. */
static void mend(struct ethernet_frame *frame, size_t offset, uint8_t flags)
{
	while (offset + ip_header_length(FAMILY_IPV4) <= frame->length) {
		const struct reader bytes = reader_of(frame->data + offset, frame->length - offset);
		const bool ipv6 = bytes.next[0] >> 4 == 6;
		const size_t header =
			ipv6 ? ip_header_length(FAMILY_IPV6) : (bytes.next[0] & 0xfUL) * 4;
		struct writer packet = { .start = frame->data + offset, .length = bytes.left };

		if (header > bytes.left)
			return;
		if (flags & INPUT_MEND_LENGTHS)
			patch_u16(&packet, ipv6 ? 4 : 2, bytes.left - (ipv6 ? header : 0));
		if (flags & INPUT_MEND_CHECKSUMS && !ipv6) {
			patch_u16(&packet, 10, 0);
			patch_u16(&packet, 10, ip_checksum(bytes.next, header));
		}
		if (bytes.next[ipv6 ? 6 : 9] != IPPROTO_UDP ||
		    u16_at(bytes, header + 2) != LISP_DATA_PORT)
			return;
		offset += header + TUNNEL_HEADERS_LENGTH;
	}
}

void frame_from_input(struct ethernet_frame *frame, uint8_t flags, struct reader bytes)
{
	frame->length = MIN(bytes.left, FRAME_LENGTH_MAX);
	read_bytes(&bytes, frame->data, frame->length);
	for (; flags & INPUT_GROW && frame->length < GROWN_LENGTH; frame->length++)
		frame->data[frame->length] = (uint8_t)(frame->length % 251);
	mend(frame, ETH_HLEN, flags);
}

/* Unlike the programs, this follows any number of headers in any order (RFC 8200 §4.1). */
static void skip_extension_headers(struct packet *packet)
{
	struct reader *rest = &packet->transport;

	for (; !rest->failed; packet->extension_headers++) {
		const uint8_t header = packet->protocol;

		if (header != IPPROTO_HOPOPTS && header != IPPROTO_DSTOPTS &&
		    header != IPPROTO_ROUTING && header != IPPROTO_FRAGMENT)
			return;
		/* ip_decode() does not look behind a Routing header. */
		packet->ip.fragment |= header == IPPROTO_FRAGMENT;
		if (header == IPPROTO_FRAGMENT && u16_at(*rest, 2) >> 3)
			break;
		packet->protocol = read_u8(rest);
		read_skip(rest, header == IPPROTO_FRAGMENT ? 7 : (size_t)read_u8(rest) * 8 + 6);
	}
	*rest = (struct reader){};
}

struct packet packet_read(struct reader bytes)
{
	const bool ipv6 = u16_at(bytes, 0) >> 12 == 6;
	const size_t fixed = ip_header_length(ipv6 ? FAMILY_IPV6 : FAMILY_IPV4);
	const size_t header = ipv6 ? fixed : (u16_at(bytes, 0) >> 8 & 0xfUL) * 4;
	const size_t length = ipv6 ? fixed + u16_at(bytes, 4) : u16_at(bytes, 2);
	struct packet packet = {};
	struct reader payload;

	packet.result = ip_decode(bytes, &packet.ip, &payload);
	if (!packet.ip.source.family || header < fixed || length < header || length > bytes.left)
		return packet;
	packet.bytes = reader_of(bytes.next, length);
	packet.protocol = bytes.next[ipv6 ? 6 : 9];
	if (ipv6 || !(u16_at(bytes, 6) & 0x1fff))
		packet.transport = reader_of(bytes.next + header, length - header);
	if (ipv6)
		skip_extension_headers(&packet);
	return packet;
}

static bool is_tunnel_packet(const struct packet *packet)
{
	return !packet->result && packet->protocol == IPPROTO_UDP && !packet->ip.fragment &&
	       packet->bytes.left ==
		       ip_header_length(packet->ip.source.family) + packet->transport.left &&
	       u16_at(packet->transport, 2) == LISP_DATA_PORT &&
	       policy_is_own_rloc(&packet->ip.destination);
}

/* The LISP header is that of RFC 9300 §5.3. */
struct reading frame_read(const struct ethernet_frame *frame, bool from_stack)
{
	struct reader bytes = reader_of(frame->data, frame->length);
	const uint16_t type = u16_at(bytes, offsetof(struct ether_header, ether_type));
	struct reading reading = { .from_stack = from_stack };
	uint32_t instance;

	read_skip(&bytes, ETH_HLEN);
	reading.packet = packet_read(bytes);
	if (type != (reading.packet.ip.source.family == FAMILY_IPV6 ? ETH_P_IPV6 : ETH_P_IP))
		return (struct reading){};
	if (from_stack || !is_tunnel_packet(&reading.packet))
		return reading;
	reading.tunnelled = true;
	reading.outer = reading.packet.ip;
	bytes = reading.packet.transport;
	read_skip(&bytes, UDP_HEADER_LENGTH);
	reading.lisp_flags = (uint8_t)(read_u32(&bytes) >> 24);
	instance = read_u32(&bytes) >> 8;
	reading.instance = reading.lisp_flags & LISP_INSTANCE_BIT ? instance : 0;
	reading.packet = packet_read(bytes);
	return reading;
}
