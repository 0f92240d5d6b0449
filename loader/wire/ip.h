/* IPv4, IPv6 and UDP headers, for packets that the kernel does not take apart for us. */
#pragma once

#include "wire/cursor.h"

#define UDP_HEADER_LENGTH 8

struct ip_header {
	struct address source;
	struct address destination;
	uint8_t protocol; /* the first that is not an options header */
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

/* The Internet checksum: 0 over bytes that hold a right one. */
uint16_t ip_checksum(const uint8_t *bytes, size_t length);

/* The same, with the pseudo-header in front. */
uint16_t ip_payload_checksum(const struct ip_header *ip, const uint8_t *payload, size_t length);

enum wire_result ip_decode(struct reader packet, struct ip_header *ip, struct reader *payload);
void ip_encode(struct writer *writer, const struct ip_header *ip, size_t payload_length);

/* Verifies the UDP checksum unless it is zero. */
enum wire_result udp_decode(struct reader packet, struct udp_datagram *datagram);
void udp_encode(struct writer *writer, const struct udp_datagram *datagram);
