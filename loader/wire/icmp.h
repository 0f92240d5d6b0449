/* "Fragmentation Needed" (RFC 1191) and "Packet Too Big" (RFC 8201), about a UDP packet of ours. */
#pragma once

#include "wire/ip.h"

/* All but the MTU comes from the quoted packet. */
struct too_big {
	uint32_t mtu;
	struct address source;
	struct address destination;
	uint32_t length;	 /* of the whole packet, by its IP header */
	uint16_t identification; /* 0 for IPv6 */
	bool may_fragment;
	uint16_t source_port;
	uint16_t destination_port;
	uint16_t udp_length;
	uint16_t udp_checksum;
	struct reader payload; /* what the router has quoted, which may be nothing (RFC 792) */
};

/* What a report has quoted of the inner packet. */
struct quoted_inner {
	struct sg addresses; /* They have no family if the quote ends before them. */
	uint8_t protocol;
};

/* The message starts at its ICMP header. Any other kind of message gives WIRE_UNKNOWN_TYPE. */
enum wire_result icmp_decode_too_big(struct reader message, enum family family,
				     struct too_big *report);

/* This says whether the quote, as far as it goes, has the headers that bpf/encap.h builds. */
bool too_big_quotes_data(const struct too_big *report, struct quoted_inner *inner);
