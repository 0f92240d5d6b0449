/* What the configuration tells an RTR. */
#pragma once

#include "base/instant.h"
#include "wire/rtr_offer.h"

struct rtr_settings {
	struct rtr_offer offer; /* empty without the role */
	uint32_t instance;
	uint32_t registers; /* or else a third party does */
	duration_t overlap_time;
	bool is_etr_too;
};
