/* What PIM is told by the configuration. */
#pragma once

#include "base/address.h"
#include "base/instant.h"

#define RPS_MAX 16

struct rp_settings {
	struct address address;
	prefix_list_t groups; /* empty for all groups of the RP's family */
	uint32_t instance;
};

struct pim_settings {
	ARRAY(struct rp_settings) rps;
	duration_t holdtime;
	duration_t join_interval;
	duration_t propagation_delay;
	duration_t override_interval;
	duration_t assert_time;
	duration_t register_suppression;
	uint32_t assert_preference;
	uint32_t max_neighbors;
	uint32_t max_groups;
	uint32_t max_sources;
};

/* This returns the RP of the group, by longest match and then highest address, or else NULL. */
const struct address *rp_among(const struct pim_settings *settings, const struct sg *sg);
