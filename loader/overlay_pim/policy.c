/*
 * The policy says which joins we serve as a root. Joins are not authenticated, so the configuration
 * and the Map-Servers say who may ask for what.
 */
#include "overlay_pim/overlay_pim.h"

bool overlay_pim_serves(const struct overlay_pim *overlay_pim, const struct sg *sg,
			const struct address *root)
{
	const struct sg source = { .instance = sg->instance, .source = *root, .group = sg->group };

	return forwarding_has_source(&overlay_pim->xtr->forwarding, &source) ||
	       forwarding_relays(&overlay_pim->xtr->forwarding, &source);
}

static bool is_named(const struct overlay_pim *overlay_pim, uint32_t instance,
		     const struct address *node)
{
	const struct instance_settings *settings =
		settings_of_instance(overlay_pim->xtr->identity.settings, instance);

	return settings && prefix_list_contains(&settings->accept_joins_from, node);
}

bool overlay_pim_listens_to(const struct overlay_pim *overlay_pim, uint32_t instance,
			    const struct address *node)
{
	return prefix_list_contains(&overlay_pim->settings->accept_from, node) ||
	       is_named(overlay_pim, instance, node);
}

bool overlay_pim_allows(const struct overlay_pim *overlay_pim, uint32_t instance,
			const struct address *etr, const struct address *target)
{
	const struct overlay_pim_settings *settings = overlay_pim->settings;

	if (!overlay_pim_listens_to(overlay_pim, instance, etr))
		return false;
	if (address_is_routable_group(target))
		return prefix_list_contains(&settings->underlay_groups, target);
	return address_is_unicast(target) &&
	       (settings->receiver_rlocs.count
			? prefix_list_contains(&settings->receiver_rlocs, target)
			: overlay_pim_listens_to(overlay_pim, instance, target));
}

enum clearance_verdict overlay_pim_verdict(const struct overlay_pim *overlay_pim,
					   const struct address *node, const struct sg *sg)
{
	return is_named(overlay_pim, sg->instance, node)
		       ? CLEARANCE_ALLOWED
		       : clearances_peek(&overlay_pim->clearances, node, sg);
}
