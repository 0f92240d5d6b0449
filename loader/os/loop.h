/*
 * The Linux glue, and in this file the event loop, which has the clock and the randomness.
 *
 * A struct loop wraps libevent, and embeds the struct world that protocol code sees. Each turn
 * waits for input or for the world's next timer. A struct io ties one descriptor to the loop. It is
 * embedded in its owner, which its callback finds with container_of().
 *
 * netlink.h sends requests to the kernel. On top of it, links.h takes snapshots of links and
 * addresses, routes.h looks up routes and neighbours, changes.h alters links, addresses and routes,
 * and netdev.h asks what a driver can do for XDP. monitor.h reports the kernel's changes, and
 * ethtool.h deals with offloads. policy.h keeps our routing rules and tables, and firewall.h looks
 * for netfilter rules.
 *
 * socket.h has the plain sockets, gmp_socket.h those for IGMP and MLD, and pim_socket.h those for
 * PIM. host_lookup.h resolves host names in threads (thread.h). store.h keeps keys and values on
 * disk, files.h reads files and makes folders, and service.h deals with systemd and restarts.
 */
#pragma once

#include <event2/event.h>

#include "base/world.h"

struct loop {
	struct world world;
	struct event_base *events;
	struct event *alarm;
	uint64_t entropy[32];
	uint32_t entropy_left;
};

struct io;

/* This handles one packet or message. It returns false if none was waiting. */
typedef bool io_fn(struct io *io, struct instant now);

/* An io watches a descriptor for input. It is embedded in its owner, and is closed if all zero. */
struct io {
	struct loop *loop;
	struct event *event;
	io_fn *read_one;
	int fd;
	uint32_t drops;
};

bool loop_init(struct loop *loop);
void loop_clear(struct loop *loop);

/* This waits for input or for the next timer, and handles a bounded amount of each. */
void loop_turn(struct loop *loop);

struct instant clock_now(void);

/* The result is in nanoseconds since 1970, so as a first nonce it exceeds those of earlier runs. */
uint64_t clock_nonce(void);

/* The io takes over the descriptor, which must not block. */
void io_open(struct io *io, struct loop *loop, int fd, io_fn *read_one);
void io_close(struct io *io);

static inline bool io_is_open(const struct io *io)
{
	return io->event;
}
