/* All that protocol code knows of the outside, besides the time that it is handed. */
#pragma once

#include "base/counters.h"
#include "base/log.h"
#include "base/schedule.h"

struct world {
	struct schedule schedule;
	uint64_t (*random)(struct world *world);
	uint32_t (*unix_time)(
		struct world *world); /* in seconds; only for the dates in signatures */
	uint64_t counters[COUNTER_COUNT];
	struct rate_limit complaints[COUNTER_COUNT];
};

static inline void world_count(struct world *world, enum counter counter)
{
	world->counters[counter]++;
}

/* Counts a fault, and says whether it is time to log one of its kind. */
bool world_fault(struct world *world, enum counter counter, struct instant now);

/* The arguments are evaluated only for the few faults that are logged. */
#define world_complain(world, counter, now, ...) \
	(world_fault(world, counter, now) ? log_warning(__VA_ARGS__) : (void)0)

/* Between nine tenths of `span` and all of it, so that nodes drift apart. */
duration_t world_jitter(struct world *world, duration_t span);
