/*
 * Round trips. Each end listens on one address, joined if it is a group, and sends to another. The
 * end with a count starts them, and prints their median time in microseconds.
 *
 *   listen= to= [count=0]
 */
#include "tool.h"

#define PORT 5002
#define ROUNDS_MAX 100000

static int compare_times(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

int main(UNUSED int argc, char **argv)
{
	static double times[ROUNDS_MAX];
	uint8_t datagram[64] = {};

	tool_start(argv);
	const struct address here = address_option("listen"), there = address_option("to");
	const struct sockaddr_storage local = socket_address(&here, PORT),
				      remote = socket_address(&there, PORT);
	const struct group_req join = { .gr_interface = link_option("dev", "eth0"),
					.gr_group = local };
	const uint32_t count = MIN(number_option("count", 0), ROUNDS_MAX);
	const struct timeval patience = { .tv_sec = count ? 5 : 60 };
	const int fd = must(socket(AF_INET, SOCK_DGRAM, 0), "socket");

	must(bind(fd, (const struct sockaddr *)&local, sizeof(local)), "bind");
	must(socket_set(fd, IPPROTO_IP, IP_MULTICAST_TTL, 16), "ttl");
	must(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)), "timeout");
	if (address_is_multicast(&here))
		must(setsockopt(fd, IPPROTO_IP, MCAST_JOIN_GROUP, &join, sizeof(join)), "join");
	while (!count && !tool_stopping && recv(fd, datagram, sizeof(datagram), 0) > 0)
		sendto(fd, datagram, sizeof(datagram), 0, (const struct sockaddr *)&remote,
		       sizeof(remote));
	for (uint32_t i = 0; i < count; i++) {
		const uint64_t sent = clock_nonce();

		must((int)sendto(fd, datagram, sizeof(datagram), 0,
				 (const struct sockaddr *)&remote, sizeof(remote)),
		     "send");
		must((int)recv(fd, datagram, sizeof(datagram), 0), "no echo");
		times[i] = (double)(clock_nonce() - sent) / 1000;
	}
	qsort(times, count, sizeof(*times), compare_times);
	if (count)
		printf("%.2f\n", times[count / 2]);
	return 0;
}
