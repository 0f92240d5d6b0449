/* What RLOC probing is told by the configuration. */
#pragma once

#include "base/instant.h"

struct probe_settings {
	duration_t interval;
	duration_t idle_interval;
	uint32_t idle_rate;
	duration_t hold_down;
	uint32_t misses;
};
