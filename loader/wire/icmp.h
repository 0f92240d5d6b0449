/* "Fragmentation Needed" (RFC 1191) and "Packet Too Big" (RFC 8201), about a UDP packet of ours. */
#pragma once

#include "wire/ip.h"

struct too_big {
	uint32_t mtu;
	struct address source; /* these three are the quoted packet's */
	struct address destination;
	uint16_t destination_port;
};

/* From the ICMP header on. WIRE_UNKNOWN_TYPE for any other message. */
enum wire_result icmp_decode_too_big(struct reader message, enum family family,
				     struct too_big *report);
