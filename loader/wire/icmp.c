#include "wire/icmp.h"

#include <netinet/in.h>

#define IPV4_FRAGMENTATION_NEEDED 0x0304
#define IPV6_PACKET_TOO_BIG 0x0200

/*
 * The quoted packet is cut short, so ip_decode() would refuse it. The kernel has verified the
 * checksum of an ICMPv6 message.
 */
enum wire_result icmp_decode_too_big(struct reader message, enum family family,
				     struct too_big *report)
{
	const bool ipv6 = family == FAMILY_IPV6;
	const struct reader whole = message;
	const uint32_t type_and_code = read_u32(&message) >> 16;
	uint8_t protocol;

	report->mtu = read_u32(&message) & (ipv6 ? UINT32_MAX : UINT16_MAX);
	read_skip(&message, ipv6 ? 6 : 9);
	protocol = read_u8(&message);
	read_skip(&message, ipv6 ? 1 : 2);
	report->source = read_address(&message, family);
	report->destination = read_address(&message, family);
	report->destination_port = (uint16_t)read_u32(&message);
	if (type_and_code != (ipv6 ? IPV6_PACKET_TOO_BIG : IPV4_FRAGMENTATION_NEEDED) ||
	    protocol != IPPROTO_UDP)
		return reader_result(&message, WIRE_UNKNOWN_TYPE);
	return reader_result(&message, !ipv6 && ip_checksum(whole.next, whole.left)
					       ? WIRE_BAD_CHECKSUM
					       : WIRE_OK);
}
