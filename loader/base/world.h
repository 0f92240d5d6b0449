/*
 * What all other code is built on: plain values, containers, timers and the log.
 *
 * A struct world is all that protocol code knows of the outside, besides the time that it is
 * handed. It holds the timers (schedule.h), a source of randomness, the daemon's counters
 * (counters.h), and a token bucket (rate.h) for each counter, which limits its warnings in the log
 * (log.h). The daemon's world is embedded in its event loop, and a test makes a world of its own.
 *
 * The values are addresses, prefixes and (S,G)s (address.h), well-known groups (groups.h), host
 * names (host_name.h), times (instant.h), traffic rates (meter.h), and what a link's receivers want
 * (interest.h). text.h and number.h convert values to and from text.
 *
 * The containers are growing arrays (array.h), hash tables (table.h), runs of indexes (spans.h),
 * and shared, reference-counted sets of RLOCs (rloc_set.h). fair_rate.h shares a rate among
 * senders, and locality.h says how near an address is. util.h has allocation and small macros.
 */
#pragma once

#include "base/counters.h"
#include "base/log.h"
#include "base/schedule.h"

struct world {
	struct schedule schedule;
	uint64_t (*random)(struct world *world);
	/* The result is in seconds since 1970, and serves only for the dates in signatures. */
	uint32_t (*unix_time)(struct world *world);
	uint64_t counters[COUNTER_COUNT];
	struct rate_limit complaints[COUNTER_COUNT];
};

static inline void world_count(struct world *world, enum counter counter)
{
	world->counters[counter]++;
}

/* This counts a fault. It returns true if the rate limit allows a fault of this kind in the log. */
bool world_fault(struct world *world, enum counter counter, struct instant now);

/* The arguments are evaluated only for the few faults that are logged. */
#define world_complain(world, counter, now, ...) \
	(world_fault(world, counter, now) ? log_warning(__VA_ARGS__) : (void)0)

/* The result is between nine tenths of `span` and all of it, so that nodes' timers drift apart. */
duration_t world_jitter(struct world *world, duration_t span);
