#include "base/world.h"

#define COMPLAINT_INTERVAL (30 * SECOND)
#define COMPLAINT_BURST 3

bool world_fault(struct world *world, enum counter counter, struct instant now)
{
	world_count(world, counter);
	return rate_allows(&world->complaints[counter], COMPLAINT_INTERVAL, COMPLAINT_BURST, now);
}

duration_t world_jitter(struct world *world, duration_t span)
{
	return span - (duration_t)(world->random(world) % (uint64_t)(span / 10 + 1));
}
