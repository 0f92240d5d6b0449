/* Datagram sockets of either family. Functions return a descriptor, 0, or a negative errno. */
#pragma once

#include <sys/socket.h>

#include "wire/ip.h"
#include "wire/transport.h"

/* For any IP packet and a link header. */
#define FRAME_LENGTH_MAX (65535 + 64)

/* Network control (RFC 4594), so that a congested core drops data first. */
#define TOS_NETWORK_CONTROL 0xc0

struct received {
	struct path path;
	struct reader payload;
	uint32_t ifindex;
	uint8_t ttl;
	uint8_t tos;
};

static inline int family_domain(enum family family)
{
	return family == FAMILY_IPV6 ? AF_INET6 : AF_INET;
}

static inline enum family family_of_domain(int domain)
{
	return domain == AF_INET6 ? FAMILY_IPV6 : domain == AF_INET ? FAMILY_IPV4 : FAMILY_NONE;
}

/* Does not block, and has room for a burst. */
int socket_open(int domain, int type, int protocol);
int socket_set(int fd, int level, int option, int value);

/* Closes a descriptor that could not be set up, and passes errno on. */
int socket_abandon(int fd);

/* An unspecified address listens on all of its family. */
int udp_open(const struct endpoint *local);

/*
 * Holds a membership for as long as it is open, and gets no packets.
 * A source of no family is any.
 */
int membership_open(uint32_t ifindex, const struct address *group, const struct address *source);
/* The address that the kernel would send from; no family if it has no route. */
struct address socket_source_toward(const struct endpoint *remote);
int tcp_listen(const struct endpoint *local);
/* Hears the ICMP errors that can say a packet was too big. For IPv4 they have their IP header. */
int too_big_socket_open(enum family family);

/* Whether three quarters of its receive buffer are in use. */
bool socket_is_nearly_full(int fd);
bool socket_receive(int fd, uint8_t *buffer, size_t capacity, struct received *received);

/* `ifindex` may be 0. */
int socket_send(int fd, const struct path *path, uint32_t ifindex, struct reader payload);
