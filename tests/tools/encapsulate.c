/*
 * Another ITR: sends LISP packets from a plain UDP socket, with an outer checksum and fragments.
 *
 *   to= source= group= [first=0] [count=1] [size=100] [instance=0]
 */
#include <unistd.h>

#include "tool.h"

int main(UNUSED int argc, char **argv)
{
	static uint8_t payload[MIN(FRAME_LENGTH_MAX, 60000)], packet[FRAME_LENGTH_MAX];

	tool_start(argv);
	const struct path etr = { .remote = { .address = address_option("to"), .port = 4341 } };
	const struct udp_datagram inner = {
		.ip = { .source = address_option("source"),
			.destination = address_option("group"),
			.ttl = 16 },
		.source_port = 40000,
		.destination_port = 5001,
		.payload = reader_of(payload, MIN(number_option("size", 100), sizeof(payload))),
	};
	const int fd = must(
		udp_open(&(struct endpoint){ .address = { .family = etr.remote.address.family } }),
		"socket");

	for (uint32_t i = 0; i < number_option("count", 1); i++, usleep(200)) {
		struct writer writer = writer_of(packet, sizeof(packet));

		fill_datagram(payload, inner.payload.left, number_option("first", 0) + i);
		write_u32(&writer, 0x08000000);
		write_u32(&writer, number_option("instance", 0) << 8);
		udp_encode(&writer, &inner);
		must(socket_send(fd, &etr, 0, reader_of(packet, writer.length)), "send");
	}
	return 0;
}
