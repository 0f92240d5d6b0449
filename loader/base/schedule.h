/*
 * Timers without a clock. State machines keep their deadlines here. The daemon, or a test, asks for
 * the next deadline and says when it has come.
 */
#pragma once

#include <bsd/sys/tree.h>

#include "base/instant.h"

struct timer;
typedef void timer_fn(struct timer *timer, struct instant now);

/*
 * A timer is embedded in its owner, which must stop it before freeing it. A new timer is all zero
 * except for `fire`.
 */
struct timer {
	timer_fn *fire;
	struct instant deadline;
	uint64_t order; /* the firing order among equal deadlines; 0 while stopped */
	RB_ENTRY(timer) node;
};

/* A schedule that is all zero is empty. */
struct schedule {
	RB_HEAD(timer_tree, timer) timers;
	uint64_t started;
};

static inline bool timer_is_running(const struct timer *timer)
{
	return timer->order != 0;
}

/* This moves the deadline if the timer is running already. A deadline of NEVER stops the timer. */
void timer_start(struct schedule *schedule, struct timer *timer, struct instant deadline);

/* This starts the timer, unless it is running and due by that deadline anyway. */
void timer_hasten(struct schedule *schedule, struct timer *timer, struct instant deadline);

void timer_stop(struct schedule *schedule, struct timer *timer);

struct instant schedule_deadline(struct schedule *schedule);

/* This fires the earliest timer. It returns false if no timer is due. */
bool schedule_fire_one(struct schedule *schedule, struct instant now);
