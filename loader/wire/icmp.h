/* "Fragmentation Needed" (RFC 1191) and "Packet Too Big" (RFC 8201), about a UDP packet of ours. */
#pragma once

#include "wire/ip.h"

struct too_big {
	uint32_t mtu;
	/* The addresses and the port are those of the quoted packet. */
	struct address source;
	struct address destination;
	uint16_t destination_port;
};

/* The message starts at its ICMP header. Any other kind of message gives WIRE_UNKNOWN_TYPE. */
enum wire_result icmp_decode_too_big(struct reader message, enum family family,
				     struct too_big *report);
