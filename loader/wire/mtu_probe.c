#include "wire/mtu_probe.h"

#include "wire/message.h"
#include "wire/tunnel.h"

#define LISP_HEADER_LENGTH 8
#define LISP_NONCE_FLAG 0x80000000
#define LISP_NONCE_BITS 0x00ffffff
#define REQUEST_NONCE_OFFSET 4
#define IPV4_IDENTIFICATION_OFFSET 4
#define IPV4_FLAGS_OFFSET 6
#define IPV4_CHECKSUM_OFFSET 10
#define IPV4_DONT_FRAGMENT 0x4000
#define UDP_CHECKSUM_OFFSET 6
/* A congested core drops this class last (RFC 4594), and a lost probe looks like a narrow path. */
#define CLASS_NETWORK_CONTROL 0xc0

static uint16_t identification_of(const struct mtu_probe *probe)
{
	return (uint16_t)(probe->nonce >> 40);
}

static size_t ip_and_udp_length(const struct mtu_probe *probe)
{
	return ip_header_length(probe->flow.rloc.family) + UDP_HEADER_LENGTH;
}

/* This is where the Map-Request starts in the outer UDP payload. */
static size_t request_offset(const struct mtu_probe *probe)
{
	return probe->tunneled ? LISP_HEADER_LENGTH + ip_and_udp_length(probe) : 0;
}

static void write_padded_request(struct writer *writer, const struct mtu_probe *probe)
{
	const size_t headers = ip_and_udp_length(probe) + request_offset(probe);
	const struct eid about = { .prefix = prefix_of_host(&probe->flow.rloc) };
	struct address source = probe->flow.source;

	probe_encode(writer, &(struct request){
				     .nonce = probe->nonce,
				     .itr_rlocs = &(address_list_t){ .items = &source, .count = 1 },
				     .eids = &about,
				     .eid_count = 1 });
	if (headers + writer->length < probe->length)
		write_zeros(writer, probe->length - headers - writer->length);
}

static void forbid_ipv4_fragments(struct writer *writer, size_t start, uint16_t identification)
{
	patch_u16(writer, start + IPV4_IDENTIFICATION_OFFSET, identification);
	patch_u16(writer, start + IPV4_FLAGS_OFFSET, IPV4_DONT_FRAGMENT);
	patch_u16(writer, start + IPV4_CHECKSUM_OFFSET, 0);
	patch_u16(writer, start + IPV4_CHECKSUM_OFFSET,
		  ip_checksum(writer->start + start, ip_header_length(FAMILY_IPV4)));
}

void mtu_probe_encode(struct writer *writer, const struct mtu_probe *probe)
{
	uint8_t request_bytes[MTU_PROBE_LENGTH_MAX], tunnel_bytes[MTU_PROBE_LENGTH_MAX];
	struct writer request = writer_of(request_bytes, sizeof(request_bytes));
	struct writer tunnel = writer_of(tunnel_bytes, sizeof(tunnel_bytes));
	struct udp_datagram datagram = {
		.ip = { .source = probe->flow.source, .destination = probe->flow.rloc, .ttl = 1 },
		.source_port = LISP_CONTROL_PORT,
		.destination_port = LISP_CONTROL_PORT,
	};
	const size_t start = writer->length;

	write_padded_request(&request, probe);
	datagram.payload = reader_of(request_bytes, request.length);
	if (probe->tunneled) {
		/*
		 * The inner checksum cancels the request's nonce out of the outer checksum. The
		 * nonce of the LISP header (RFC 9300 §5.3) keeps the outer one unpredictable.
		 */
		write_u32(&tunnel, LISP_NONCE_FLAG | (probe->nonce >> 16 & LISP_NONCE_BITS));
		write_u32(&tunnel, 0);
		udp_encode(&tunnel, &datagram);
		datagram.source_port = probe->flow.source_port;
		datagram.destination_port = TUNNEL_PORT;
		datagram.payload = reader_of(tunnel_bytes, tunnel.length);
	}
	datagram.ip.ttl = probe->flow.ttl;
	datagram.ip.tos = CLASS_NETWORK_CONTROL;
	udp_encode(writer, &datagram);
	writer->failed |= request.failed || tunnel.failed;
	if (!writer->failed && probe->flow.rloc.family == FAMILY_IPV4)
		forbid_ipv4_fragments(writer, start, identification_of(probe));
}

static uint16_t udp_checksum_of(const struct mtu_probe *probe)
{
	uint8_t buffer[MTU_PROBE_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct reader packet;

	mtu_probe_encode(&writer, probe);
	packet = reader_of(buffer, writer.length);
	read_skip(&packet, ip_header_length(probe->flow.rloc.family) + UDP_CHECKSUM_OFFSET);
	return read_u16(&packet);
}

bool mtu_probe_is_quoted(const struct mtu_probe *probe, const struct too_big *report)
{
	struct reader quote = report->payload;
	uint64_t nonce;

	if (!address_equal(&report->destination, &probe->flow.rloc) ||
	    report->length != probe->length)
		return false;
	read_skip(&quote, request_offset(probe) + REQUEST_NONCE_OFFSET);
	nonce = read_u64(&quote);
	if (!quote.failed)
		return nonce == probe->nonce;
	return probe->flow.rloc.family == FAMILY_IPV4 &&
	       report->identification == identification_of(probe) &&
	       report->udp_checksum == udp_checksum_of(probe);
}
