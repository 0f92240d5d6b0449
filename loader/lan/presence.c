#include "lan/presence.h"

static bool has_routers(const struct pim *pim, enum family family)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		const struct pim_link *link = pim_link_of(pim, vif, family);
		const struct pim_neighbor *neighbor;

		if (link)
			LIST_FOREACH(neighbor, &link->neighbors, siblings)
				if (!pim_is_twin(pim, link->interface.instance, &neighbor->address))
					return true;
	}
	return false;
}

/*
 * The subnet of the prefix's own link goes first. If that link has several subnets, a subnet inside
 * the prefix is preferred.
 */
static void list_subnets(const struct lan_links *links, const struct site_prefix *prefix,
			 struct prefix *subnets)
{
	const struct prefix *ours = &prefix->eid.prefix;
	size_t count = 1;

	FOR_EACH(entry, &links->addresses) {
		const bool inside = prefix_contains(ours, &entry->address);
		const struct lan_link *link = &links->by_vif[entry->vif - 1];

		if (entry->address.family != ours->address.family ||
		    address_is_link_local(&entry->address) || prefix_is_host(&entry->subnet))
			continue;
		if (entry->vif == prefix->vif &&
		    (!subnets->address.family || (inside && !prefix_covers(ours, subnets))))
			subnets[0] = entry->subnet;
		else if (inside && link->is_running && link->instance == prefix->eid.instance &&
			 count < ATTACHMENT_SUBNETS_MAX)
			subnets[count++] = entry->subnet;
	}
}

static struct presence presence_behind(const struct lan_links *links,
				       const struct site_prefix *prefix, struct instant now)
{
	const struct lan_link *link = &links->by_vif[prefix->vif - 1];
	const struct address *first = &prefix->eid.prefix.address;
	const bool is_ipv6 = first->family == FAMILY_IPV6;
	struct presence presence = { .prefix = prefix->eid,
				     .vif = prefix->vif,
				     .up = link->is_attached && link->is_running,
				     .has_pim = prefix->routed };
	struct lan_attachment *attachment = &presence.attachment;

	if (prefix->role == PREFIX_OF_OWN_RP)
		attachment->querier_addresses[0] = *first;
	if (prefix->role != PREFIX_OF_SOURCES)
		return presence;
	list_subnets(links, prefix, attachment->subnets);
	/*
	 * We must not win a link until we know its members. Where PIM runs, our DR priority sees to
	 * that.
	 */
	if (prefix->routed || !instant_before(now, link->ready_at)) {
		attachment->querier_addresses[0] = link->queriers[is_ipv6]->address;
		attachment->querier_addresses[1] = link->queriers[!is_ipv6]->address;
	}
	return presence;
}

presence_list_t presence_describe(const struct lan_links *links, const struct pim *pim,
				  bool assume_routers, struct instant now)
{
	presence_list_t all = {};

	FOR_EACH(prefix, &pim->xtr->forwarding.prefixes) {
		struct presence presence;

		if (prefix->role == PREFIX_OF_DYNAMIC_EID ||
		    !links->by_vif[prefix->vif - 1].is_shared)
			continue;
		presence = presence_behind(links, prefix, now);
		presence.attachment.has_routers =
			has_routers(pim, prefix->eid.prefix.address.family) ||
			(prefix->routed && assume_routers);
		ARRAY_APPEND(&all, presence);
	}
	return all;
}
