#include "forwarding/prefixes.h"

const struct site_prefix *site_prefixes_find(const site_prefix_list_t *prefixes,
					     const struct eid *eid)
{
	FOR_EACH(prefix, prefixes)
		if (memcmp(&prefix->eid, eid, sizeof(*eid)) == 0)
			return prefix;
	return NULL;
}

const struct site_prefix *site_prefixes_match(const site_prefix_list_t *prefixes,
					      const struct sg *sg, uint32_t vif)
{
	const struct site_prefix *best = NULL;

	FOR_EACH(candidate, prefixes)
		if (candidate->eid.instance == sg->instance && (!vif || candidate->vif == vif) &&
		    prefix_contains(&candidate->eid.prefix, &sg->source) &&
		    (!best || candidate->eid.prefix.length > best->eid.prefix.length))
			best = candidate;
	return best;
}
