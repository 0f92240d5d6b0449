#include "os/socket.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <unistd.h>

#define RECEIVE_BUFFER (8 << 20)
#define SEND_BUFFER (2 << 20)

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

union control_buffer {
	struct cmsghdr alignment;
	uint8_t bytes[256];
};

static socklen_t to_socket_address(const struct endpoint *endpoint, union socket_address *result)
{
	if (endpoint->address.family == FAMILY_IPV6) {
		result->ipv6 = (struct sockaddr_in6){ .sin6_family = AF_INET6,
						      .sin6_port = htons(endpoint->port) };
		memcpy(&result->ipv6.sin6_addr, endpoint->address.bytes, sizeof(struct in6_addr));
		return sizeof(result->ipv6);
	}
	result->ipv4 =
		(struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons(endpoint->port) };
	memcpy(&result->ipv4.sin_addr, endpoint->address.bytes, sizeof(struct in_addr));
	return sizeof(result->ipv4);
}

static struct endpoint from_socket_address(const union socket_address *address)
{
	if (address->any.sa_family == AF_INET6)
		return (struct endpoint){ .address = address_from_bytes(FAMILY_IPV6,
									&address->ipv6.sin6_addr),
					  .port = ntohs(address->ipv6.sin6_port) };
	return (struct endpoint){ .address =
					  address_from_bytes(FAMILY_IPV4, &address->ipv4.sin_addr),
				  .port = ntohs(address->ipv4.sin_port) };
}

struct address socket_address_of(const struct sockaddr *address)
{
	union socket_address copy = {};

	memcpy(&copy, address,
	       address->sa_family == AF_INET6 ? sizeof(copy.ipv6) : sizeof(copy.ipv4));
	return from_socket_address(&copy).address;
}

int socket_set(int fd, int level, int option, int value)
{
	return setsockopt(fd, level, option, &value, sizeof(value)) ? -errno : 0;
}

int socket_abandon(int fd)
{
	const int error = errno;

	close(fd);
	return -error;
}

int socket_open(int domain, int type, int protocol)
{
	const int fd = socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);

	if (fd < 0)
		return -errno;
	/* Without privilege, the sysctls cap the sizes of the buffers. */
	if (socket_set(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER))
		socket_set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
	if (socket_set(fd, SOL_SOCKET, SO_SNDBUFFORCE, SEND_BUFFER))
		socket_set(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER);
	return fd;
}

/* Long messages are fragmented by IP, in the network too. */
static bool set_udp_options(int fd, enum family family)
{
	if (family == FAMILY_IPV6)
		return !socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) &&
		       !socket_set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1) &&
		       !socket_set(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1) &&
		       !socket_set(fd, IPPROTO_IPV6, IPV6_RECVTCLASS, 1) &&
		       !socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, TOS_NETWORK_CONTROL) &&
		       !socket_set(fd, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
	return !socket_set(fd, IPPROTO_IP, IP_PKTINFO, 1) &&
	       !socket_set(fd, IPPROTO_IP, IP_RECVTTL, 1) &&
	       !socket_set(fd, IPPROTO_IP, IP_RECVTOS, 1) &&
	       !socket_set(fd, IPPROTO_IP, IP_TOS, TOS_NETWORK_CONTROL) &&
	       !socket_set(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT) &&
	       !socket_set(fd, IPPROTO_IP, IP_MULTICAST_ALL, 0);
}

int udp_open(const struct endpoint *local)
{
	const int fd = socket_open(family_domain(local->address.family), SOCK_DGRAM, 0);
	union socket_address address;
	const socklen_t length = to_socket_address(local, &address);

	if (fd < 0)
		return fd;
	/* The address may be configured only after we have started. */
	if (!set_udp_options(fd, local->address.family) ||
	    socket_set(fd, IPPROTO_IP, IP_FREEBIND, 1) || bind(fd, &address.any, length))
		return socket_abandon(fd);
	return fd;
}

int membership_open(uint32_t ifindex, const struct address *group, const struct address *source)
{
	const int fd = socket(family_domain(group->family), SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct group_source_req request = { .gsr_interface = ifindex };
	union socket_address address;

	if (fd < 0)
		return -errno;
	memcpy(&request.gsr_group, &address,
	       to_socket_address(&(struct endpoint){ .address = *group }, &address));
	memcpy(&request.gsr_source, &address,
	       to_socket_address(&(struct endpoint){ .address = source->family ? *source : *group },
				 &address));
	/* A struct group_req, for any source, is the first part of a struct group_source_req. */
	if (setsockopt(fd, group->family == FAMILY_IPV6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       source->family ? MCAST_JOIN_SOURCE_GROUP : MCAST_JOIN_GROUP, &request,
		       source->family ? sizeof(request) : sizeof(struct group_req)))
		return socket_abandon(fd);
	return fd;
}

struct address socket_source_toward(const struct endpoint *remote)
{
	const enum family family = remote->address.family;
	const int fd = socket(family_domain(family), SOCK_DGRAM | SOCK_CLOEXEC, 0);
	union socket_address address;
	socklen_t length = to_socket_address(remote, &address);
	struct address source = {};

	if (fd < 0)
		return source;
	if (!connect(fd, &address.any, length) && !getsockname(fd, &address.any, &length))
		source = address_from_bytes(
			family, family == FAMILY_IPV6 ? (const uint8_t *)&address.ipv6.sin6_addr
						      : (const uint8_t *)&address.ipv4.sin_addr);
	close(fd);
	return source;
}

int tcp_listen(const struct endpoint *local)
{
	const int fd = socket(family_domain(local->address.family),
			      SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	union socket_address address;
	const socklen_t length = to_socket_address(local, &address);

	if (fd < 0)
		return -errno;
	if (socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) ||
	    socket_set(fd, IPPROTO_IP, IP_FREEBIND, 1) || bind(fd, &address.any, length) ||
	    listen(fd, SOMAXCONN))
		return socket_abandon(fd);
	return fd;
}

int too_big_socket_open(enum family family)
{
	enum {
		ICMP_FILTER = 1
	}; /* <linux/icmp.h> clashes with the C library's headers */
	const bool ipv6 = family == FAMILY_IPV6;
	const int fd =
		socket_open(family_domain(family), SOCK_RAW, ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP);
	struct icmp6_filter filter;

	if (fd < 0)
		return fd;
	ICMP6_FILTER_SETBLOCKALL(&filter);
	filter.icmp6_filt[0] = ~(1U << (ipv6 ? ICMP6_PACKET_TOO_BIG : ICMP_DEST_UNREACH));
	if (ipv6 ? setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter))
		 : setsockopt(fd, SOL_RAW, ICMP_FILTER, &filter, sizeof(filter.icmp6_filt[0])))
		return socket_abandon(fd);
	return fd;
}

static void read_ancillary(const struct cmsghdr *header, struct received *received)
{
	const bool ipv6 = header->cmsg_level == IPPROTO_IPV6;
	union {
		struct in_pktinfo ipv4;
		struct in6_pktinfo ipv6;
		int number;
		uint8_t byte;
	} data = {};

	memcpy(&data, header + 1, MIN(header->cmsg_len - CMSG_LEN(0), sizeof(data)));
	if (ipv6 && header->cmsg_type == IPV6_PKTINFO) {
		received->path.local = address_from_bytes(FAMILY_IPV6, &data.ipv6.ipi6_addr);
		received->ifindex = data.ipv6.ipi6_ifindex;
		received->is_unicast = !address_is_multicast(&received->path.local);
	} else if (!ipv6 && header->cmsg_type == IP_PKTINFO) {
		received->path.local = address_from_bytes(FAMILY_IPV4, &data.ipv4.ipi_addr);
		received->ifindex = (uint32_t)data.ipv4.ipi_ifindex;
		/* The address to answer from is the destination only if that is our own. */
		received->is_unicast = data.ipv4.ipi_addr.s_addr == data.ipv4.ipi_spec_dst.s_addr;
	} else if (header->cmsg_type == (ipv6 ? IPV6_HOPLIMIT : IP_TTL)) {
		received->ttl = (uint8_t)data.number;
	} else if (header->cmsg_type == (ipv6 ? IPV6_TCLASS : IP_TOS)) {
		received->tos = ipv6 ? (uint8_t)data.number : data.byte;
	}
}

bool socket_is_nearly_full(int fd)
{
	uint32_t memory[SK_MEMINFO_VARS];

	return !getsockopt(fd, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){ sizeof(memory) }) &&
	       memory[SK_MEMINFO_RMEM_ALLOC] > memory[SK_MEMINFO_RCVBUF] / 4 * 3;
}

bool socket_receive(int fd, uint8_t *buffer, size_t capacity, struct received *received)
{
	struct iovec vector = { .iov_base = buffer, .iov_len = capacity };
	union socket_address sender;
	union control_buffer control;
	struct msghdr message = { .msg_name = &sender,
				  .msg_namelen = sizeof(sender),
				  .msg_iov = &vector,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };
	const ssize_t length = recvmsg(fd, &message, 0);

	if (length < 0)
		return false;
	*received = (struct received){
		.path.remote = from_socket_address(&sender),
		.payload = reader_of(buffer, (size_t)length),
	};
	for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); header;
	     header = CMSG_NXTHDR(&message, header))
		read_ancillary(header, received);
	return true;
}

static size_t write_source(struct cmsghdr *header, const struct path *path, uint32_t ifindex)
{
	struct in6_pktinfo ipv6 = { .ipi6_ifindex = ifindex };
	struct in_pktinfo ipv4 = { .ipi_ifindex = (int)ifindex };

	if (path->remote.address.family == FAMILY_IPV6) {
		memcpy(&ipv6.ipi6_addr, path->local.bytes, sizeof(ipv6.ipi6_addr));
		*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(ipv6)),
					    .cmsg_level = IPPROTO_IPV6,
					    .cmsg_type = IPV6_PKTINFO };
		memcpy(CMSG_DATA(header), &ipv6, sizeof(ipv6));
		return CMSG_SPACE(sizeof(ipv6));
	}
	memcpy(&ipv4.ipi_spec_dst, path->local.bytes, sizeof(ipv4.ipi_spec_dst));
	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(ipv4)),
				    .cmsg_level = IPPROTO_IP,
				    .cmsg_type = IP_PKTINFO };
	memcpy(CMSG_DATA(header), &ipv4, sizeof(ipv4));
	return CMSG_SPACE(sizeof(ipv4));
}

int socket_send(int fd, const struct path *path, uint32_t ifindex, struct reader payload)
{
	/* struct iovec has no const form. */
	const union {
		const uint8_t *ours;
		void *theirs;
	} bytes = { payload.next };
	struct iovec vector = { .iov_base = bytes.theirs, .iov_len = payload.left };
	union socket_address remote;
	union control_buffer control = {};
	const struct msghdr message = {
		.msg_name = &remote,
		.msg_namelen = to_socket_address(&path->remote, &remote),
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = write_source(&control.alignment, path, ifindex),
	};

	return sendmsg(fd, &message, 0) < 0 ? -errno : 0;
}
