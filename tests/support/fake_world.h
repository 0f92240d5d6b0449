/* A world in simulated time, with seeded randomness. */
#pragma once

#include "base/address.h"
#include "base/world.h"
#include "lan/election.h"

struct fake_world {
	struct world world;
	struct instant now;
	uint64_t seed;
};

void fake_world_init(struct fake_world *fake, uint64_t seed);

/* This fires every timer that falls due in that time, each at its own instant. */
void fake_world_run(struct fake_world *fake, duration_t span);

uint32_t fake_world_below(struct fake_world *fake, uint32_t bound);

/* These operations serve an election that has no datapath under it. */
extern const struct lan_ops fake_lan_ops;
