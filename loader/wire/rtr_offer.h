/* What an RTR offers to replicate (8378bis §8). */
#pragma once

#include "wire/eid.h"

#define OFFER_PREFIXES_MAX 16

struct rtr_offer {
	prefix_list_t sources;
	prefix_list_t groups;
	uint32_t level;
	uint32_t priority;
};

typedef ARRAY(struct eid) eid_list_t;

/* The result has an (S-prefix, G-prefix) entry for each pair of prefixes of the same family. */
static inline eid_list_t rtr_offer_entries(const struct rtr_offer *offer, uint32_t instance)
{
	eid_list_t entries = {};

	FOR_EACH(sources, &offer->sources)
		FOR_EACH(groups, &offer->groups)
			if (sources->address.family == groups->address.family)
				ARRAY_APPEND(&entries, (struct eid){ .instance = instance,
								     .prefix = *sources,
								     .group = *groups });
	return entries;
}

static inline bool rtr_offer_has_entry(const struct rtr_offer *offer, const struct eid *eid)
{
	return prefix_list_has(&offer->sources, &eid->prefix) &&
	       prefix_list_has(&offer->groups, &eid->group);
}

static inline bool rtr_offer_covers(const struct rtr_offer *offer, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);

	return prefix_list_covers(&offer->sources, &eid.prefix) &&
	       prefix_list_covers(&offer->groups, &eid.group);
}
