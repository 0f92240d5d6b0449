/*
 * These functions compare us with our twins (8378bis §6.1, §6.2). Only living twins count, and a
 * twin that is passed over wins nothing.
 */
#pragma once

#include "lan/twins.h"

bool twins_exist(const struct twins *twins);

/* This says whether the Map-Server has named some twins, but we hear none of them. */
bool twins_are_all_silent(const struct twins *twins);

bool twins_have_address(const struct twins *twins, uint32_t instance,
			const struct address *querier_address);
/* This says whether the address is that of a twin that cannot register. */
bool twins_pass_over(const struct twins *twins, uint32_t instance,
		     const struct address *querier_address);

/* The result is a twin that serves the link because we cannot register, or NULL. */
const struct twin *twins_stand_in(const struct twins *twins, uint32_t vif);
bool twins_have_yielded_source(const struct twins *twins, const struct sg *sg);

/*
 * This says whether a twin on that link has a lower querier address than ours, which wins as in the
 * querier election. If we have no address, any twin that has an address wins.
 */
bool twins_have_lower_querier(const struct twins *twins, uint32_t vif, enum family family);

bool twins_are_next_to_source(const struct twins *twins, const struct sg *sg);

/*
 * Among the xTRs that share the stream's source, an xTR with PIM neighbours ranks first, and then
 * the xTR with the highest RLOC.
 */
bool twins_outrank_us(const struct twins *twins, const struct sg *sg);

/* This returns the RLOCs of the twins behind a prefix. The caller clears the list. */
address_list_t twins_rlocs_behind(const struct twins *twins, const struct eid *prefix);
