#include "pim/settings.h"

const struct address *rp_among(const struct pim_settings *settings, const struct sg *sg)
{
	const struct address *best = NULL;
	int longest = -1;

	if (address_is_ssm_group(&sg->group))
		return NULL;
	FOR_EACH(rp, &settings->rps) {
		int length = rp->groups.count ? -1 : 0;

		if (rp->instance != sg->instance || rp->address.family != sg->group.family)
			continue;
		FOR_EACH(groups, &rp->groups)
			if (prefix_contains(groups, &sg->group))
				length = MAX(length, (int)groups->length);
		if (length > longest ||
		    (best && length == longest && address_compare(&rp->address, best) > 0)) {
			best = &rp->address;
			longest = length;
		}
	}
	return best;
}
