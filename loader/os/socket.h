/* Datagram sockets of either family. Functions return a descriptor, 0, or a negative errno. */
#pragma once

#include <sys/socket.h>

#include "wire/ip.h"
#include "wire/transport.h"

/* A buffer of this length holds any IP packet with its link header. */
#define FRAME_LENGTH_MAX (65535 + 64)

/* This is the class for network control (RFC 4594), so that a congested core drops data first. */
#define TOS_NETWORK_CONTROL 0xc0

struct received {
	struct path path;
	struct reader payload;
	uint32_t ifindex;
	uint8_t ttl;
	uint8_t tos;
	bool is_unicast; /* It was sent neither to a group nor to a broadcast address. */
};

static inline int family_domain(enum family family)
{
	return family == FAMILY_IPV6 ? AF_INET6 : AF_INET;
}

static inline enum family family_of_domain(int domain)
{
	return domain == AF_INET6 ? FAMILY_IPV6 : domain == AF_INET ? FAMILY_IPV4 : FAMILY_NONE;
}

/* The socket does not block, and its buffers have room for a burst. */
int socket_open(int domain, int type, int protocol);
int socket_set(int fd, int level, int option, int value);

/* This closes a descriptor that could not be set up, and returns the negative errno. */
int socket_abandon(int fd);

/* With an unspecified address, the socket listens on all addresses of that family. */
int udp_open(const struct endpoint *local);

/*
 * The socket holds a membership for as long as it is open, and gets no packets. A source with no
 * family stands for any source.
 */
int membership_open(uint32_t ifindex, const struct address *group, const struct address *source);
/* This extracts the IP address from a socket address of either family. */
struct address socket_address_of(const struct sockaddr *address);
/* The result is the address that the kernel would send from. It has no family without a route. */
struct address socket_source_toward(const struct endpoint *remote);
int tcp_listen(const struct endpoint *local);
/*
 * The socket gets the ICMP errors that can say that a packet was too big. IPv4 errors come with
 * their IP header.
 */
int too_big_socket_open(enum family family);

/* This is true if more than three quarters of the socket's receive buffer are in use. */
bool socket_is_nearly_full(int fd);
bool socket_receive(int fd, uint8_t *buffer, size_t capacity, struct received *received);

/* `ifindex` may be 0. */
int socket_send(int fd, const struct path *path, uint32_t ifindex, struct reader payload);
