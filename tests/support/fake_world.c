#include "tests/support/fake_world.h"

static uint32_t unix_time(struct world *world)
{
	return 1800000000 +
	       (uint32_t)(container_of(world, struct fake_world, world)->now.microseconds / SECOND);
}

/* The generator is SplitMix64. */
static uint64_t next_random(struct world *world)
{
	uint64_t value = container_of(world, struct fake_world, world)->seed += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

void fake_world_init(struct fake_world *fake, uint64_t seed)
{
	*fake = (struct fake_world){ .world.random = next_random,
				     .world.unix_time = unix_time,
				     .now = { HOUR },
				     .seed = seed };
	log_set_level(getenv("LISPCAST_TEST_LOG") ? LOG_LEVEL_DEBUG : LOG_LEVEL_SILENT);
}

void fake_world_run(struct fake_world *fake, duration_t span)
{
	const struct instant end = instant_add(fake->now, span);
	struct schedule *schedule = &fake->world.schedule;

	while (!instant_before(end, schedule_deadline(schedule))) {
		fake->now = instant_later(fake->now, schedule_deadline(schedule));
		schedule_fire_one(schedule, fake->now);
	}
	fake->now = end;
}

uint32_t fake_world_below(struct fake_world *fake, uint32_t bound)
{
	return (uint32_t)(next_random(&fake->world) % bound);
}

static void ignore_lease(UNUSED struct lan *lan, UNUSED duration_t lease)
{
}

static void ignore_end(UNUSED struct lan *lan, UNUSED duration_t span, UNUSED struct instant from)
{
}

const struct lan_ops fake_lan_ops = { .set_lease = ignore_lease, .forward_for = ignore_end };
