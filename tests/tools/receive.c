/*
 * An ordinary multicast receiver. It keeps its counts in a JSON file, which appears once it has
 * joined, and it leaves on SIGTERM or after `seconds`.
 *
 *   group= report=FILE [source=] [block=] [dev=eth0] [port=5001] [protocol=17] [seconds=300]
 *   [groups=1]   joins so many consecutive groups; a unicast address is only listened on
 *   [gro=0]      lets the kernel merge datagrams, which then count as corrupt
 *   [by-size=0]  a datagram's sequence number is its length
 */
#include <netinet/udp.h>
#include <poll.h>
#include <unistd.h>

#include "tool.h"

#define SEQUENCES_MAX (1 << 24)
#define REPORT_INTERVAL (20 * MILLISECOND)

struct tally {
	uint32_t unique, duplicates, reordered, corrupt, lowest, highest;
	duration_t first_after_join;
	duration_t outage; /* the silences, in all, in which something went missing */
	struct instant last_arrival;
	uint8_t ttl, tos;
	uint8_t seen[SEQUENCES_MAX / 8];
};

static void join(int fd, const struct address *group)
{
	const int level = group->family == FAMILY_IPV6 ? IPPROTO_IPV6 : IPPROTO_IP;
	const struct address source = address_option("source"), blocked = address_option("block");
	const struct group_req any = { .gr_interface = link_option("dev", "eth0"),
				       .gr_group = socket_address(group, 0) };
	const struct group_source_req one = { .gsr_interface = any.gr_interface,
					      .gsr_group = any.gr_group,
					      .gsr_source = socket_address(
						      source.family ? &source : &blocked, 0) };

	if (!source.family)
		must(setsockopt(fd, level, MCAST_JOIN_GROUP, &any, sizeof(any)), "join");
	if (source.family || blocked.family)
		must(setsockopt(fd, level,
				source.family ? MCAST_JOIN_SOURCE_GROUP : MCAST_BLOCK_SOURCE, &one,
				sizeof(one)),
		     "join");
}

static int open_socket(const struct address *group, int protocol)
{
	const bool ipv6 = group->family == FAMILY_IPV6;
	const int level = ipv6 ? IPPROTO_IPV6 : IPPROTO_IP;
	const struct sockaddr_storage local = socket_address(group, number_option("port", 5001));
	const int fd = must(socket_open(family_domain(group->family),
					protocol == IPPROTO_UDP ? SOCK_DGRAM : SOCK_RAW, protocol),
			    "socket");

	socket_set(fd, SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20);
	must(socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1), "reuse");
	must(socket_set(fd, level, ipv6 ? IPV6_RECVHOPLIMIT : IP_RECVTTL, 1), "ttl");
	must(socket_set(fd, level, ipv6 ? IPV6_RECVTCLASS : IP_RECVTOS, 1), "tos");
	if (number_option("gro", 0))
		must(socket_set(fd, IPPROTO_UDP, UDP_GRO, 1), "gro");
	if (protocol == IPPROTO_UDP)
		must(bind(fd, (const struct sockaddr *)&local, sizeof(local)), "bind");
	for (uint32_t i = 0; i < number_option("groups", address_is_multicast(group)); i++) {
		const struct address each = address_plus(*group, i);

		join(i ? must(socket(family_domain(group->family), SOCK_DGRAM, 0), "socket") : fd,
		     &each);
	}
	return fd;
}

static void count(struct tally *tally, struct reader datagram, bool by_size)
{
	static uint8_t expected[FRAME_LENGTH_MAX];
	uint32_t sequence = by_size ? (uint32_t)datagram.left : 0;

	if (!by_size)
		memcpy(&sequence, datagram.next, MIN(datagram.left, sizeof(sequence)));
	fill_datagram(expected, datagram.left, sequence);
	if (sequence >= SEQUENCES_MAX || memcmp(expected, datagram.next, datagram.left) != 0) {
		tally->corrupt++;
	} else if (tally->seen[sequence / 8] >> sequence % 8 & 1) {
		tally->duplicates++;
	} else {
		tally->seen[sequence / 8] |= (uint8_t)(1 << sequence % 8);
		if (tally->unique && sequence > tally->highest + 1)
			tally->outage += instant_between(tally->last_arrival, clock_now());
		tally->last_arrival = clock_now();
		tally->reordered += sequence < tally->highest;
		tally->lowest = tally->unique++ ? MIN(tally->lowest, sequence) : sequence;
		tally->highest = MAX(tally->highest, sequence);
	}
}

static void report(const struct tally *tally, const char *path)
{
	char draft[1024];
	FILE *file;

	snprintf(draft, sizeof(draft), "%s.new", path);
	file = fopen(draft, "w");
	if (!file)
		err(1, "%s", draft);
	fprintf(file,
		"{\"unique\":%u,\"duplicates\":%u,\"reordered\":%u,\"corrupt\":%u,\"gaps\":%u,",
		tally->unique, tally->duplicates, tally->reordered, tally->corrupt,
		tally->unique ? tally->highest - tally->lowest + 1 - tally->unique : 0);
	fprintf(file, "\"outage_ms\":%ld,", (long)(tally->outage / MILLISECOND));
	fprintf(file, "\"highest\":%u,\"ttl\":%u,\"tos\":%u,\"first_after_join_us\":%ld}\n",
		tally->highest, tally->ttl, tally->tos, (long)tally->first_after_join);
	must(fclose(file) ?: rename(draft, path), path);
}

int main(UNUSED int argc, char **argv)
{
	static uint8_t buffer[FRAME_LENGTH_MAX];
	static struct tally tally;

	tool_start(argv);
	const struct address group = address_option("group");
	const int protocol = (int)number_option("protocol", IPPROTO_UDP);
	const char *path = text_option("report", "report.json");
	const bool by_size = number_option("by-size", 0);
	const struct instant joined = clock_now(),
			     end = instant_add(joined, number_option("seconds", 300) * SECOND);
	struct pollfd socket = { .fd = open_socket(&group, protocol), .events = POLLIN };
	struct rate_limit reports = {};
	struct received received;
	struct ip_header ip;
	bool change = true, last_round = false;

	while (!last_round) {
		last_round = tool_stopping || instant_before(end, clock_now());
		while (socket_receive(socket.fd, buffer, sizeof(buffer), &received)) {
			if (protocol != IPPROTO_UDP && group.family == FAMILY_IPV4)
				ip_decode(received.payload, &ip, &received.payload);
			if (!tally.unique)
				tally.first_after_join = instant_between(joined, clock_now());
			count(&tally, received.payload, by_size);
			tally.ttl = received.ttl;
			tally.tos = received.tos;
			change = true;
		}
		if (change &&
		    (last_round || rate_allows(&reports, REPORT_INTERVAL, 1, clock_now()))) {
			report(&tally, path);
			change = false;
		}
		poll(&socket, 1,
		     last_round ? 0
		     : change	? (int)(REPORT_INTERVAL / MILLISECOND)
				: 200);
	}
	return 0;
}
