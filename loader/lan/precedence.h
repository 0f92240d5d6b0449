/* How we stand against our twins (8378bis §6.1, §6.2). Only those that are alive count. */
#pragma once

#include "lan/twins.h"

bool twins_exist(const struct twins *twins);

/* Whether the Map-Server has named some, and we hear none. */
bool twins_are_all_silent(const struct twins *twins);

bool twins_have_address(const struct twins *twins, uint32_t instance,
			const struct address *querier_address);

/* Whether a twin on that link has a lower voice than ours, as the querier has. Ours may be none. */
bool twins_have_lower_querier(const struct twins *twins, uint32_t vif, enum family family);

bool twins_are_next_to_source(const struct twins *twins, const struct sg *sg);

/* For the stream's source: one that has routers goes first, and then the highest RLOC. */
bool twins_outrank_us(const struct twins *twins, const struct sg *sg);

/* Gives the RLOCs of the twins behind a prefix. The caller clears the list. */
address_list_t twins_rlocs_behind(const struct twins *twins, const struct eid *prefix);
