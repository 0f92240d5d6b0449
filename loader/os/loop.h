/* The event loop: the one place that has a clock, and the source of randomness. */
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

/* Handles one packet or message; false when there was none. */
typedef bool io_fn(struct io *io, struct instant now);

/* A descriptor that is watched for input, embedded in its owner. All zero is closed. */
struct io {
	struct loop *loop;
	struct event *event;
	io_fn *read_one;
	int fd;
	uint32_t drops;
};

bool loop_init(struct loop *loop);
void loop_clear(struct loop *loop);

/* Waits for input or for the next timer, and handles a bounded amount of each. */
void loop_turn(struct loop *loop);

struct instant clock_now(void);

/* Nanoseconds since 1970: a first nonce that exceeds those of earlier runs. */
uint64_t clock_nonce(void);

/* Takes over the descriptor, which must not block. */
void io_open(struct io *io, struct loop *loop, int fd, io_fn *read_one);
void io_close(struct io *io);

static inline bool io_is_open(const struct io *io)
{
	return io->event;
}
