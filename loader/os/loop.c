#include "os/loop.h"

#include <linux/sock_diag.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/table.h"

/* These limits keep one source of work from starving the others. */
#define READS_PER_TURN 256
#define TIMERS_PER_TURN 512

struct instant clock_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (struct instant){ time.tv_sec * SECOND + time.tv_nsec / 1000 };
}

uint64_t clock_nonce(void)
{
	struct timespec time;

	clock_gettime(CLOCK_REALTIME, &time);
	return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static uint32_t unix_time(UNUSED struct world *world)
{
	return (uint32_t)time(NULL);
}

static uint64_t next_random(struct world *world)
{
	struct loop *loop = container_of(world, struct loop, world);

	if (!loop->entropy_left) {
		/* A request of up to 256 bytes is met in full, once the kernel has entropy. */
		while (getrandom(loop->entropy, sizeof(loop->entropy), 0) < 0)
			;
		loop->entropy_left = LENGTH_OF(loop->entropy);
	}
	return loop->entropy[--loop->entropy_left];
}

static void on_alarm(UNUSED evutil_socket_t fd, UNUSED short what, UNUSED void *nothing)
{
}

bool loop_init(struct loop *loop)
{
	struct event_config *options = event_config_new();

	*loop = (struct loop){ .world.random = next_random, .world.unix_time = unix_time };
	if (!options)
		return false;
	event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NOLOCK);
	loop->events = event_base_new_with_config(options);
	event_config_free(options);
	if (loop->events)
		loop->alarm = evtimer_new(loop->events, on_alarm, NULL);
	hash_set_seed(next_random(&loop->world));
	return loop->alarm;
}

void loop_clear(struct loop *loop)
{
	if (loop->alarm)
		event_free(loop->alarm);
	if (loop->events)
		event_base_free(loop->events);
}

void loop_turn(struct loop *loop)
{
	const struct instant deadline = schedule_deadline(&loop->world.schedule);
	const duration_t wait = MIN(instant_between(clock_now(), deadline), HOUR);
	struct instant now;

	if (wait > 0)
		evtimer_add(loop->alarm, (&(struct timeval){ .tv_sec = wait / SECOND,
							     .tv_usec = wait % SECOND }));
	event_base_loop(loop->events, wait > 0 ? EVLOOP_ONCE : EVLOOP_ONCE | EVLOOP_NONBLOCK);
	now = clock_now();
	for (uint32_t i = 0; i < TIMERS_PER_TURN && schedule_fire_one(&loop->world.schedule, now);
	     i++)
		;
}

static void count_overflow(struct io *io)
{
	uint32_t memory[SK_MEMINFO_VARS];
	socklen_t size = sizeof(memory);

	if (getsockopt(io->fd, SOL_SOCKET, SO_MEMINFO, memory, &size) == 0) {
		io->loop->world.counters[COUNTER_SOCKET_OVERFLOW] +=
			memory[SK_MEMINFO_DROPS] - io->drops;
		io->drops = memory[SK_MEMINFO_DROPS];
	}
}

static void on_readable(UNUSED evutil_socket_t fd, UNUSED short what, void *owner)
{
	const struct instant now = clock_now();
	struct io *io = owner;
	uint32_t reads = 0;

	while (reads < READS_PER_TURN && io->read_one(io, now))
		reads++;
	/* A socket that has overflowed has had more than one packet. */
	if (reads > 1)
		count_overflow(io);
}

void io_open(struct io *io, struct loop *loop, int fd, io_fn *read_one)
{
	*io = (struct io){ .loop = loop, .read_one = read_one, .fd = fd };
	io->event = event_new(loop->events, fd, EV_READ | EV_PERSIST, on_readable, io);
	if (!io->event || event_add(io->event, NULL))
		out_of_memory();
}

void io_close(struct io *io)
{
	if (!io_is_open(io))
		return;
	event_free(io->event);
	close(io->fd);
	io->event = NULL;
}
