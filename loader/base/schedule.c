#include "base/schedule.h"

#include "base/util.h"

static int timer_compare(const struct timer *a, const struct timer *b)
{
	if (a->deadline.microseconds != b->deadline.microseconds)
		return instant_before(a->deadline, b->deadline) ? -1 : 1;
	return (a->order > b->order) - (a->order < b->order);
}

RB_GENERATE_INTERNAL(timer_tree, timer, node, timer_compare, UNUSED static)

void timer_stop(struct schedule *schedule, struct timer *timer)
{
	if (timer_is_running(timer))
		RB_REMOVE(timer_tree, &schedule->timers, timer);
	timer->order = 0;
}

void timer_start(struct schedule *schedule, struct timer *timer, struct instant deadline)
{
	timer_stop(schedule, timer);
	if (!instant_before(deadline, NEVER))
		return;
	timer->deadline = deadline;
	timer->order = ++schedule->started;
	RB_INSERT(timer_tree, &schedule->timers, timer);
}

void timer_hasten(struct schedule *schedule, struct timer *timer, struct instant deadline)
{
	if (!timer_is_running(timer) || instant_before(deadline, timer->deadline))
		timer_start(schedule, timer, deadline);
}

struct instant schedule_deadline(struct schedule *schedule)
{
	const struct timer *first = RB_MIN(timer_tree, &schedule->timers);

	return first ? first->deadline : NEVER;
}

bool schedule_fire_one(struct schedule *schedule, struct instant now)
{
	struct timer *first = RB_MIN(timer_tree, &schedule->timers);

	if (!first || instant_before(now, first->deadline))
		return false;
	timer_stop(schedule, first);
	first->fire(first, now);
	return true;
}
