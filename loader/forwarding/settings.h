/* What the configuration tells an RTR. */
#pragma once

#include "base/instant.h"
#include "wire/rtr_offer.h"

struct rtr_settings {
	struct rtr_offer offer; /* empty if we are not an RTR */
	uint32_t instance;
	uint32_t registers; /* We register the offer ourselves; if 0, a third party does. */
	duration_t overlap_time;
	bool is_etr_too;
};
