/* PIM on one link, in one family. */
#pragma once

#include "os/socket.h"
#include "wire/pim.h"

/*
 * The result is a descriptor for socket_send(), or a negative errno. The kernel leaves the checksum
 * to us.
 */
int pim_socket_open(enum family family, uint32_t ifindex);
/* This fills in only the addresses and the TTL in `ip`. */
bool pim_socket_receive(int fd, uint8_t *buffer, size_t capacity, struct ip_header *ip,
			struct reader *payload);
