/* IGMP and MLD on the wire. Functions return a descriptor, 0, or a negative errno. */
#pragma once

#include "os/socket.h"
#include "wire/gmp.h"

/*
 * The listener gets every IGMP and MLD packet on a link, this machine's own included. It is a
 * packet socket, so it needs no joins, no Router Alert and no route to the sender.
 */
int gmp_listener_open(uint32_t ifindex);

/* The caller ignores a packet that comes back empty. */
bool gmp_listener_receive(int fd, uint8_t *buffer, size_t capacity, struct reader *packet,
			  bool *from_host);

/* Queries go through the IP stack, so that this machine's own receivers hear them too. */
int gmp_sender_open(enum family family);
int gmp_send_query(int fd, uint32_t ifindex, const struct address *source,
		   const struct gmp_query *query);
