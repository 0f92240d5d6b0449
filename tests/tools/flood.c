/*
 * A stranger: sends LISP packets with ever new inner sources, until SIGTERM or for ten seconds.
 *
 *   to= source= group=   the inner sources are the 65,536 addresses from `source` on
 *   [gap=20 µs]
 */
#include <unistd.h>

#include "tool.h"
#include "wire/tunnel.h"

int main(UNUSED int argc, char **argv)
{
	static const uint8_t payload[100];

	tool_start(argv);
	const struct path etr = { .remote = { .address = address_option("to"),
					      .port = TUNNEL_PORT } };
	const struct instant end = instant_add(clock_now(), 10 * SECOND);
	const struct address first = address_option("source");
	const uint32_t gap = number_option("gap", 20);
	struct udp_datagram inner = { .ip = { .destination = address_option("group"), .ttl = 16 },
				      .source_port = 40000,
				      .destination_port = 5001,
				      .payload = reader_of(payload, sizeof(payload)) };
	const int fd = must(
		udp_open(&(struct endpoint){ .address = { .family = etr.remote.address.family } }),
		"socket");

	for (uint16_t step = 0; !tool_stopping && instant_before(clock_now(), end);
	     step += 257, usleep(gap)) {
		uint8_t packet[256];
		struct writer writer = writer_of(packet, sizeof(packet));

		inner.ip.source = address_plus(first, step);
		tunnel_encode(&writer, 0);
		udp_encode(&writer, &inner);
		socket_send(fd, &etr, 0, reader_of(packet, writer.length));
	}
	return 0;
}
