/*
 * This tool sends one IP packet with any header, through the tunnel to an RLOC or bare on a link.
 * It adds the UDP header if there is a port, and otherwise fills in the checksum at byte 2.
 *
 *   source= destination= hex= (protocol= | port=) (rloc= | dev=) [ttl=2]
 */
#include "wire/tunnel.h"

#include "tool.h"

static void write_hex(struct writer *writer, const char *hex)
{
	for (; hex[0] && hex[1]; hex += 2)
		write_u8(writer, (uint8_t)strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16));
}

static void write_packet(struct writer *packet, const struct ip_header *ip)
{
	const uint16_t port = (uint16_t)number_option("port", 0);
	uint8_t bytes[512];
	struct writer body = writer_of(bytes, sizeof(bytes));

	write_hex(&body, text_option("hex", ""));
	if (port) {
		udp_encode(packet,
			   &(struct udp_datagram){ .ip = *ip,
						   .source_port = port,
						   .destination_port = port,
						   .payload = reader_of(bytes, body.length) });
		return;
	}
	patch_u16(&body, 2,
		  ip->source.family == FAMILY_IPV6 ? ip_payload_checksum(ip, bytes, body.length)
						   : ip_checksum(bytes, body.length));
	ip_encode(packet, ip, body.length);
	write_bytes(packet, bytes, body.length);
}

int main(UNUSED int argc, char **argv)
{
	uint8_t bytes[1024];
	struct writer packet = writer_of(bytes, sizeof(bytes));
	struct path path = {};
	uint32_t ifindex = 0;
	int fd;

	tool_start(argv);
	const struct ip_header ip = { .source = address_option("source"),
				      .destination = address_option("destination"),
				      .protocol = (uint8_t)number_option("protocol", 0),
				      .ttl = (uint8_t)number_option("ttl", 2) };

	if (*text_option("rloc", "")) {
		path.remote = (struct endpoint){ .address = address_option("rloc"), .port = 4341 };
		fd = udp_open(&(struct endpoint){ .address.family = path.remote.address.family });
		tunnel_encode(&packet, 0);
	} else {
		path.remote.address = ip.destination;
		ifindex = link_option("dev", "eth0");
		fd = must(socket_open(family_domain(ip.source.family), SOCK_RAW, IPPROTO_RAW),
			  "socket");
		must(socket_set(fd, SOL_SOCKET, SO_BROADCAST, 1), "SO_BROADCAST");
	}
	write_packet(&packet, &ip);
	must(socket_send(must(fd, "socket"), &path, ifindex, reader_of(bytes, packet.length)),
	     "send");
	return 0;
}
