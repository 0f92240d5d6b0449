#include "os/pim_socket.h"

#include <netinet/in.h>

int pim_socket_open(enum family family, uint32_t ifindex)
{
	const struct address routers = pim_all_routers(family);
	const int fd = socket_open(family_domain(family), SOCK_RAW, PIM_PROTOCOL);
	struct ipv6_mreq ipv6 = { .ipv6mr_interface = ifindex };
	struct ip_mreqn ipv4 = { .imr_ifindex = (int)ifindex };

	if (fd < 0)
		return fd;
	memcpy(&ipv6.ipv6mr_multiaddr, routers.bytes, sizeof(ipv6.ipv6mr_multiaddr));
	memcpy(&ipv4.imr_multiaddr, routers.bytes, sizeof(ipv4.imr_multiaddr));
	if (socket_set(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)ifindex) ||
	    (family == FAMILY_IPV6
		     ? setsockopt(fd, IPPROTO_IPV6, IPV6_ADD_MEMBERSHIP, &ipv6, sizeof(ipv6)) ||
			       socket_set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1) ||
			       socket_set(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1) ||
			       socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, TOS_NETWORK_CONTROL)
		     : setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, &ipv4, sizeof(ipv4)) ||
			       socket_set(fd, IPPROTO_IP, IP_PKTINFO, 1) ||
			       socket_set(fd, IPPROTO_IP, IP_RECVTTL, 1) ||
			       socket_set(fd, IPPROTO_IP, IP_TOS, TOS_NETWORK_CONTROL) ||
			       socket_set(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)))
		return socket_abandon(fd);
	return fd;
}

bool pim_socket_receive(int fd, uint8_t *buffer, size_t capacity, struct ip_header *ip,
			struct reader *payload)
{
	struct received received;

	if (!socket_receive(fd, buffer, capacity, &received))
		return false;
	*payload = received.payload;
	/* Only an IPv4 raw socket gives the IP header. */
	if (received.path.remote.address.family == FAMILY_IPV4 &&
	    ip_decode(received.payload, ip, payload))
		*payload = (struct reader){};
	*ip = (struct ip_header){ .source = received.path.remote.address,
				  .destination = received.path.local,
				  .ttl = received.ttl };
	return true;
}
