/*
 * An ordinary multicast sender: plain sockets, and default options unless asked. Prints how many
 * datagrams it sent.
 *
 *   group= [source=] [dev=eth0] [port=5001] [first=0] [count=100] [gap=200 µs] [ttl=16] [tos=0]
 *   [size=100]       or size=0: each datagram is as long as its sequence number
 *   [step=1]         between sequence numbers
 *   [other-size=]    every third datagram has this size
 *   [segments=1]     datagrams in one send, by UDP_SEGMENT
 *   [flows=1]        goes round so many ports
 *   [df=1] [options=0] [protocol=17]
 */
#include <netinet/udp.h>
#include <sched.h>
#include <unistd.h>

#include "tool.h"

static void add_options(int fd, bool ipv6)
{
	static const uint8_t no_operations[] = { 1, 1, 1, 0 };
	static const uint8_t padding[] = { 0, 0, 1, 4, 0, 0, 0, 0 };

	if (!ipv6) {
		must(setsockopt(fd, IPPROTO_IP, IP_OPTIONS, no_operations, sizeof(no_operations)),
		     "options");
		return;
	}
	must(setsockopt(fd, IPPROTO_IPV6, IPV6_HOPOPTS, padding, sizeof(padding)), "options");
	must(setsockopt(fd, IPPROTO_IPV6, IPV6_DSTOPTS, padding, sizeof(padding)), "options");
}

static int open_socket(const struct address *group)
{
	const bool ipv6 = group->family == FAMILY_IPV6;
	const int level = ipv6 ? IPPROTO_IPV6 : IPPROTO_IP;
	const int protocol = (int)number_option("protocol", IPPROTO_UDP);
	const int fd = must(socket(family_domain(group->family),
				   protocol == IPPROTO_UDP ? SOCK_DGRAM : SOCK_RAW, protocol),
			    "socket");
	const struct ip_mreqn link = { .imr_ifindex = (int)link_option("dev", "eth0") };
	const struct address source = address_option("source");
	const struct sockaddr_storage local = socket_address(&source, 0);

	must(ipv6 ? socket_set(fd, level, IPV6_MULTICAST_IF, link.imr_ifindex)
		  : setsockopt(fd, level, IP_MULTICAST_IF, &link, sizeof(link)),
	     "dev");
	must(socket_set(fd, level, ipv6 ? IPV6_MULTICAST_HOPS : IP_MULTICAST_TTL,
			(int)number_option("ttl", 16)),
	     "ttl");
	must(socket_set(fd, level, ipv6 ? IPV6_TCLASS : IP_TOS, (int)number_option("tos", 0)),
	     "tos");
	must(socket_set(fd, SOL_SOCKET, SO_BROADCAST, 1), "broadcast");
	if (source.family)
		must(bind(fd, (const struct sockaddr *)&local, sizeof(local)), "source");
	if (!number_option("df", 1))
		must(socket_set(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT), "df");
	if (number_option("segments", 1) > 1)
		must(socket_set(fd, IPPROTO_UDP, UDP_SEGMENT, (int)number_option("size", 100)),
		     "segments");
	if (number_option("options", 0))
		add_options(fd, ipv6);
	return fd;
}

/* A veth has a queue for each CPU, so a sender that moves reorders its own packets. */
static void stay_on_this_cpu(void)
{
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET((size_t)sched_getcpu(), &one);
	must(sched_setaffinity(0, sizeof(one), &one), "affinity");
}

int main(UNUSED int argc, char **argv)
{
	static uint8_t buffer[65536];
	uint32_t sent = 0;

	tool_start(argv);
	const struct address group = address_option("group");
	const uint32_t port = text_option("protocol", NULL) ? 0 : number_option("port", 5001),
		       flows = number_option("flows", 1);
	const uint32_t count = number_option("count", 100), segments = number_option("segments", 1);
	const uint32_t size = number_option("size", 100),
		       other_size = number_option("other-size", size);
	const uint32_t first = number_option("first", 0), step = number_option("step", 1),
		       gap = number_option("gap", 200);
	const int fd = open_socket(&group);

	stay_on_this_cpu();
	while (sent < count && !tool_stopping) {
		const struct sockaddr_storage to = socket_address(&group, port + sent % flows);
		size_t length = 0;

		for (uint32_t i = 0; i < segments; i++, sent++) {
			const uint32_t sequence = first + sent * step;
			const size_t part = (sent % 3 == 2 ? other_size : size) ?: sequence;

			if (length + part > sizeof(buffer))
				errx(2, "the send is too long");
			fill_datagram(buffer + length, part, sequence);
			length += part;
		}
		must((int)sendto(fd, buffer, length, 0, (const struct sockaddr *)&to, sizeof(to)),
		     "send");
		if (gap)
			usleep(gap);
	}
	printf("%u\n", sent);
	return 0;
}
