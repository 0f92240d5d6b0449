/*
 * This tool sends IGMPv3 reports for one new group after another, and prints for each the µs until
 * the ITR's streams map has a list for it.
 *
 *   source= group= map=ID [dev=eth0] [count=1000]
 */
#include "datapath/programs.h"
#include "maps/streams.h"
#include "os/gmp_socket.h"
#include "tool.h"
#include "wire/ip.h"

#include <bpf/bpf.h>

#define POLL_MICROSECONDS 20
#define PAUSE_MICROSECONDS 5000

static void send_report(int fd, const struct sg *sg)
{
	const struct path routers = { .remote.address = { .family = FAMILY_IPV4,
							  .bytes = { 224, 0, 0, 22 } } };
	uint8_t report[20];
	struct writer writer = writer_of(report, sizeof(report));

	write_u64(&writer, 0x2200000000000001); /* a report of one record */
	write_u32(&writer, 0x05000001);		/* ALLOW_NEW_SOURCES, of one source */
	write_address(&writer, &sg->group);
	write_address(&writer, &sg->source);
	patch_u16(&writer, 2, ip_checksum(report, sizeof(report)));
	must(socket_send(fd, &routers, link_option("dev", "eth0"),
			 reader_of(report, sizeof(report))),
	     "send");
}

int main(UNUSED int argc, char **argv)
{
	tool_start(argv);
	const int streams = must(bpf_map_get_fd_by_id(number_option("map", 0)), "map");
	const int fd = must(gmp_sender_open(FAMILY_IPV4), "socket");

	for (uint32_t i = 0; i < number_option("count", 1000); i++, usleep(PAUSE_MICROSECONDS)) {
		const struct sg sg = { .instance = 0,
				       .source = address_option("source"),
				       .group = address_plus(address_option("group"), i) };
		const struct stream_key key = stream_key_of(&sg);
		const struct instant sent = clock_now();
		struct stream_value value;

		send_report(fd, &sg);
		while (bpf_map_lookup_elem(streams, &key, &value) || !value.list) {
			if (instant_between(sent, clock_now()) > 10 * SECOND)
				errx(1, "%s never got a list", sg_text(&sg).text);
			usleep(POLL_MICROSECONDS);
		}
		printf("%ld\n", (long)instant_between(sent, clock_now()));
	}
	return 0;
}
