#include "wire/icmp.h"

#include <netinet/in.h>

#define IPV4_FRAGMENTATION_NEEDED 0x0304
#define IPV6_PACKET_TOO_BIG 0x0200
#define IPV4_WITHOUT_OPTIONS 0x45
#define IPV4_DONT_FRAGMENT 0x4000

#define FLOW_PORT_MIN 0xc000
#define LISP_HEADER_LENGTH 8
#define LISP_FLAGS_SHIFT 24
/* Our data packets have no flags but these two: an instance ID, and map versions. */
#define LISP_FLAGS_SENT 0x18
#define LISP_INSTANCE_SHIFT 8

struct quoted_ip {
	struct ip_header ip;
	uint32_t length;
	uint16_t identification;
	bool has_options;
	bool may_fragment;
};

/* A quoted packet is cut short, so ip_decode() would refuse it. The family is the version's. */
static struct quoted_ip read_quoted_ip(struct reader *quote)
{
	const uint8_t first = read_u8(quote);
	const enum family family = first >> 4 == 6 ? FAMILY_IPV6 : FAMILY_IPV4;
	struct quoted_ip quoted = {};

	if (first >> 4 == 6) {
		read_skip(quote, 3);
		quoted.length = (uint32_t)ip_header_length(family) + read_u16(quote);
		quoted.ip.protocol = read_u8(quote);
		read_skip(quote, 1);
	} else if (first >> 4 == 4) {
		quoted.has_options = first != IPV4_WITHOUT_OPTIONS;
		read_skip(quote, 1);
		quoted.length = read_u16(quote);
		quoted.identification = read_u16(quote);
		quoted.may_fragment = read_u16(quote) != IPV4_DONT_FRAGMENT;
		read_skip(quote, 1);
		quoted.ip.protocol = read_u8(quote);
		read_skip(quote, 2);
	} else {
		return quoted;
	}
	quoted.ip.source = read_address(quote, family);
	quoted.ip.destination = read_address(quote, family);
	return quoted;
}

/* The kernel has verified the checksum of an ICMPv6 message. */
enum wire_result icmp_decode_too_big(struct reader message, enum family family,
				     struct too_big *report)
{
	const bool ipv6 = family == FAMILY_IPV6;
	const struct reader whole = message;
	const uint32_t type_and_code = read_u32(&message) >> 16;
	const uint32_t mtu = read_u32(&message) & (ipv6 ? UINT32_MAX : UINT16_MAX);
	const struct quoted_ip quoted = read_quoted_ip(&message);

	*report = (struct too_big){ .mtu = mtu,
				    .source = quoted.ip.source,
				    .destination = quoted.ip.destination,
				    .length = quoted.length,
				    .identification = quoted.identification,
				    .may_fragment = quoted.may_fragment };
	report->source_port = read_u16(&message);
	report->destination_port = read_u16(&message);
	report->payload = message;
	report->udp_length = read_u16(&report->payload);
	report->udp_checksum = read_u16(&report->payload);
	if (type_and_code != (ipv6 ? IPV6_PACKET_TOO_BIG : IPV4_FRAGMENTATION_NEEDED) ||
	    report->source.family != family || quoted.has_options ||
	    quoted.ip.protocol != IPPROTO_UDP)
		return WIRE_UNKNOWN_TYPE;
	return reader_result(&message, !ipv6 && ip_checksum(whole.next, whole.left)
					       ? WIRE_BAD_CHECKSUM
					       : WIRE_OK);
}

bool too_big_quotes_data(const struct too_big *report, struct quoted_inner *inner)
{
	struct reader quote = report->payload;
	const uint32_t flags = read_u32(&quote) >> LISP_FLAGS_SHIFT;
	const uint32_t instance = read_u32(&quote) >> LISP_INSTANCE_SHIFT;
	const struct quoted_ip quoted = read_quoted_ip(&quote);

	*inner = (struct quoted_inner){};
	if (report->may_fragment || report->source_port < FLOW_PORT_MIN ||
	    report->udp_length + ip_header_length(report->source.family) != report->length ||
	    flags & ~(uint32_t)LISP_FLAGS_SENT)
		return false;
	if (quote.failed)
		return true;
	*inner = (struct quoted_inner){ .addresses = { .instance = instance,
						       .source = quoted.ip.source,
						       .group = quoted.ip.destination },
					.protocol = quoted.ip.protocol };
	return quoted.ip.source.family &&
	       quoted.length + LISP_HEADER_LENGTH + UDP_HEADER_LENGTH == report->udp_length;
}
