/*
 * The policy says which joins we serve as a root. Joins are not authenticated, so the configuration
 * says who may ask for what.
 */
#include "overlay_pim/overlay_pim.h"

bool overlay_pim_serves(const struct overlay_pim *overlay_pim, const struct sg *sg,
			const struct address *root)
{
	const struct sg source = { .instance = sg->instance, .source = *root, .group = sg->group };

	return forwarding_has_source(&overlay_pim->xtr->forwarding, &source) ||
	       forwarding_relays(&overlay_pim->xtr->forwarding, &source);
}

bool overlay_pim_allows(const struct overlay_pim *overlay_pim, const struct address *etr,
			const struct address *target)
{
	const struct overlay_pim_settings *settings = overlay_pim->settings;

	if (!prefix_list_contains(&settings->accept_from, etr))
		return false;
	if (address_is_routable_group(target))
		return prefix_list_contains(&settings->underlay_groups, target);
	return address_is_unicast(target) &&
	       prefix_list_contains(settings->receiver_rlocs.count ? &settings->receiver_rlocs
								   : &settings->accept_from,
				    target);
}
