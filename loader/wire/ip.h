/* IPv4, IPv6 and UDP headers, for packets that the kernel does not take apart for us. */
#pragma once

#include "wire/cursor.h"

#define UDP_HEADER_LENGTH 8

struct ip_header {
	struct address source;
	struct address destination;
	uint8_t protocol; /* the first protocol that is not an options header */
	uint8_t ttl;
	uint8_t tos;
	bool fragment;
};

struct udp_datagram {
	struct ip_header ip;
	uint16_t source_port;
	uint16_t destination_port;
	struct reader payload;
};

static inline size_t ip_header_length(enum family family)
{
	return family == FAMILY_IPV6 ? 40 : 20;
}

/* This is the Internet checksum. It comes to 0 over bytes that include a correct checksum. */
uint16_t ip_checksum(const uint8_t *bytes, size_t length);

/* This is the Internet checksum of the pseudo-header and the payload. */
uint16_t ip_payload_checksum(const struct ip_header *ip, const uint8_t *payload, size_t length);

enum wire_result ip_decode(struct reader packet, struct ip_header *ip, struct reader *payload);
void ip_encode(struct writer *writer, const struct ip_header *ip, size_t payload_length);

/* This verifies the UDP checksum, unless that field is zero. */
enum wire_result udp_decode(struct reader packet, struct udp_datagram *datagram);
void udp_encode(struct writer *writer, const struct udp_datagram *datagram);
