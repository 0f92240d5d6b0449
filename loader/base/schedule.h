/*
 * Timers without a clock. State machines keep their deadlines here; the daemon, or a test, asks for
 * the next one and says when it has come.
 */
#pragma once

#include <bsd/sys/tree.h>

#include "base/instant.h"

struct timer;
typedef void timer_fn(struct timer *timer, struct instant now);

/* Embedded in its owner, which stops it before it dies. Set `fire`; the rest starts as zero. */
struct timer {
	timer_fn *fire;
	struct instant deadline;
	uint64_t order; /* among equal deadlines; 0 while stopped */
	RB_ENTRY(timer) node;
};

/* All zero is empty. */
struct schedule {
	RB_HEAD(timer_tree, timer) timers;
	uint64_t started;
};

static inline bool timer_is_running(const struct timer *timer)
{
	return timer->order != 0;
}

/* Moves a running timer. NEVER stops it. */
void timer_start(struct schedule *schedule, struct timer *timer, struct instant deadline);

/* The same, but leaves a timer alone that is due by then anyway. */
void timer_hasten(struct schedule *schedule, struct timer *timer, struct instant deadline);

void timer_stop(struct schedule *schedule, struct timer *timer);

struct instant schedule_deadline(struct schedule *schedule);

/* Fires the earliest timer, if it is due. */
bool schedule_fire_one(struct schedule *schedule, struct instant now);
