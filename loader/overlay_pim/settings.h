/* What PIM across the overlay is told by the configuration. */
#pragma once

#include "base/address.h"
#include "base/instant.h"

enum signaling_method {
	SIGNALING_MAP_REGISTER,
	SIGNALING_PIM,
};

/* 8059bis §4.2. */
enum underlay_mapping {
	MAPPING_MANY_TO_ONE,
	MAPPING_ONE_TO_ONE,
	MAPPING_RANGE,
};

struct overlay_pim_settings {
	enum signaling_method signaling;
	prefix_list_t groups; /* empty for all groups */
	uint32_t by_multicast;
	struct address receiver_rloc; /* no family if none is configured */
	enum underlay_mapping mapping;
	prefix_list_t underlay_range; /* at most one prefix */
	address_list_t borders;
	duration_t join_interval;
	uint32_t max_underlay_groups; /* counted in pairs of a group and a root */

	prefix_list_t accept_from;
	prefix_list_t receiver_rlocs; /* If this is empty, accept_from applies. */
	prefix_list_t underlay_groups;
	uint32_t max_groups;
	uint32_t max_copies;
	uint32_t max_joins;
};
