#include "wire/ip.h"

#include <netinet/in.h>

#define IPV4_CHECKSUM_OFFSET 10
#define IPV4_FRAGMENT_BITS 0x3fff
#define UDP_CHECKSUM_OFFSET 6

static uint64_t sum_bytes(const uint8_t *bytes, size_t length)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < length; i++)
		sum += i % 2 ? bytes[i] : (uint32_t)bytes[i] << 8;
	return sum;
}

static uint16_t complement(uint64_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return (uint16_t)~sum;
}

uint16_t ip_checksum(const uint8_t *bytes, size_t length)
{
	return complement(sum_bytes(bytes, length));
}

uint16_t ip_payload_checksum(const struct ip_header *ip, const uint8_t *payload, size_t length)
{
	return complement(sum_bytes(ip->source.bytes, sizeof(ip->source.bytes)) +
			  sum_bytes(ip->destination.bytes, sizeof(ip->destination.bytes)) +
			  ip->protocol + length + sum_bytes(payload, length));
}

static enum wire_result decode_ipv4(struct reader packet, struct ip_header *ip,
				    struct reader *payload)
{
	const uint8_t *start = packet.next;
	const size_t header_length = (size_t)(read_u8(&packet) & 0x0f) * 4;
	size_t length;

	ip->tos = read_u8(&packet);
	length = read_u16(&packet);
	read_skip(&packet, 2);
	ip->fragment = read_u16(&packet) & IPV4_FRAGMENT_BITS;
	ip->ttl = read_u8(&packet);
	ip->protocol = read_u8(&packet);
	read_skip(&packet, 2);
	ip->source = read_address(&packet, FAMILY_IPV4);
	ip->destination = read_address(&packet, FAMILY_IPV4);
	if (header_length < ip_header_length(FAMILY_IPV4) || length < header_length)
		return reader_result(&packet, WIRE_BAD_VALUE);
	read_skip(&packet, header_length - ip_header_length(FAMILY_IPV4));
	*payload = read_slice(&packet, length - header_length);
	if (packet.failed)
		return WIRE_TRUNCATED;
	return ip_checksum(start, header_length) ? WIRE_BAD_CHECKSUM : WIRE_OK;
}

static enum wire_result decode_ipv6(struct reader packet, struct ip_header *ip,
				    struct reader *payload)
{
	size_t length;

	ip->tos = (uint8_t)(read_u32(&packet) >> 20);
	length = read_u16(&packet);
	ip->protocol = read_u8(&packet);
	ip->ttl = read_u8(&packet);
	ip->source = read_address(&packet, FAMILY_IPV6);
	ip->destination = read_address(&packet, FAMILY_IPV6);
	*payload = read_slice(&packet, length);
	while (!payload->failed &&
	       (ip->protocol == IPPROTO_HOPOPTS || ip->protocol == IPPROTO_DSTOPTS)) {
		ip->protocol = read_u8(payload);
		read_skip(payload, (size_t)read_u8(payload) * 8 + 6);
	}
	ip->fragment = ip->protocol == IPPROTO_FRAGMENT;
	return reader_result(payload, WIRE_OK);
}

enum wire_result ip_decode(struct reader packet, struct ip_header *ip, struct reader *payload)
{
	struct reader peek = packet;

	switch (read_u8(&peek) >> 4) {
	case 4:
		return decode_ipv4(packet, ip, payload);
	case 6:
		return decode_ipv6(packet, ip, payload);
	default:
		return reader_result(&peek, WIRE_UNKNOWN_TYPE);
	}
}

void ip_encode(struct writer *writer, const struct ip_header *ip, size_t payload_length)
{
	const bool ipv4 = ip->destination.family == FAMILY_IPV4;
	const size_t start = writer->length;

	if (ipv4) {
		write_u16(writer, 0x4500U | ip->tos);
		write_u16(writer, ip_header_length(FAMILY_IPV4) + payload_length);
		write_u32(writer, 0);
		write_u8(writer, ip->ttl);
		write_u8(writer, ip->protocol);
		write_u16(writer, 0);
	} else {
		write_u32(writer, 0x60000000 | (uint32_t)ip->tos << 20);
		write_u16(writer, payload_length);
		write_u8(writer, ip->protocol);
		write_u8(writer, ip->ttl);
	}
	write_address(writer, &ip->source);
	write_address(writer, &ip->destination);
	if (ipv4)
		patch_u16(writer, start + IPV4_CHECKSUM_OFFSET,
			  ip_checksum(writer->start + start, writer->length - start));
}

enum wire_result udp_decode(struct reader packet, struct udp_datagram *datagram)
{
	struct reader whole;
	const enum wire_result result = ip_decode(packet, &datagram->ip, &whole);
	struct reader *payload = &datagram->payload;
	uint16_t length, checksum;

	if (result)
		return result;
	*payload = whole;
	datagram->source_port = read_u16(payload);
	datagram->destination_port = read_u16(payload);
	length = read_u16(payload);
	checksum = read_u16(payload);
	if (payload->failed || datagram->ip.protocol != IPPROTO_UDP || datagram->ip.fragment ||
	    length != whole.left)
		return reader_result(payload, WIRE_BAD_VALUE);
	return checksum && ip_payload_checksum(&datagram->ip, whole.next, whole.left)
		       ? WIRE_BAD_CHECKSUM
		       : WIRE_OK;
}

void udp_encode(struct writer *writer, const struct udp_datagram *datagram)
{
	const size_t length = UDP_HEADER_LENGTH + datagram->payload.left;
	struct ip_header ip = datagram->ip;
	size_t start;

	ip.protocol = IPPROTO_UDP;
	ip_encode(writer, &ip, length);
	start = writer->length;
	write_u16(writer, datagram->source_port);
	write_u16(writer, datagram->destination_port);
	write_u16(writer, length);
	write_u16(writer, 0);
	write_bytes(writer, datagram->payload.next, datagram->payload.left);
	if (!writer->failed)
		patch_u16(writer, start + UDP_CHECKSUM_OFFSET,
			  ip_payload_checksum(&ip, writer->start + start, length) ?: 0xffff);
}
