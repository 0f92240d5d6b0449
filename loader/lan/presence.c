/* What we tell our twins of ourselves. */
#include "daemon/gateway.h"

static bool has_routers(const struct site_roles *roles, enum family family)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		const struct pim_link *link = pim_link_of(&roles->pim, vif, family);
		const struct pim_neighbor *neighbor;

		if (link)
			LIST_FOREACH(neighbor, &link->neighbors, siblings)
				if (!twins_have_address(&roles->gateway->xtr.twins,
							link->interface.instance,
							&neighbor->address))
					return true;
	}
	return false;
}

/* The link's own goes first: one inside the prefix, if it has several. */
static void list_subnets(const struct datapath *datapath, const struct iface *iface,
			 const struct eid *prefix, struct prefix *subnets)
{
	size_t count = 1;

	FOR_EACH(entry, &datapath->links.addresses) {
		const bool inside = prefix_contains(&prefix->prefix, &entry->address);
		const struct iface *holder = ifaces_find(&datapath->ifaces, entry->ifindex);

		if (entry->address.family != prefix->prefix.address.family ||
		    address_is_link_local(&entry->address) || prefix_is_host(&entry->subnet))
			continue;
		if (holder == iface && (!subnets->address.family ||
					(inside && !prefix_covers(&prefix->prefix, subnets))))
			subnets[0] = entry->subnet;
		else if (inside && holder && holder->vif && holder->link.running &&
			 holder->settings->instance == prefix->instance &&
			 count < STANDING_SUBNETS_MAX)
			subnets[count++] = entry->subnet;
	}
}

static struct presence presence_behind(const struct site_roles *roles,
				       const struct site_prefix *prefix, struct instant now)
{
	const struct site_link *link = &roles->gateway->site_links[prefix->vif - 1];
	const struct address *first = &prefix->eid.prefix.address;
	const bool is_ipv6 = first->family == FAMILY_IPV6;
	struct presence presence = { prefix->eid, prefix->vif,
				     link->iface->attached && link->iface->link.running };
	struct standing *standing = &presence.standing;

	/* After a restart the routers need a moment to show themselves again. */
	standing->has_routers = has_routers(roles, first->family) ||
				(prefix->routed && instant_before(now, roles->inherited_until));
	if (prefix->role == PREFIX_OF_OWN_RP)
		standing->querier_addresses[0] = *first;
	if (prefix->role != PREFIX_OF_SOURCES)
		return presence;
	list_subnets(&roles->gateway->datapath, link->iface, &prefix->eid, standing->subnets);
	/* With PIM its priority says that it is not ready. */
	if (prefix->routed || !instant_before(now, link->ready_at)) {
		standing->querier_addresses[0] = link->routers[is_ipv6].router.address;
		standing->querier_addresses[1] = link->routers[!is_ipv6].router.address;
	}
	return presence;
}

bool site_roles_tell_twins(struct site_roles *roles, struct instant now)
{
	struct gateway *gateway = roles->gateway;
	presence_list_t presence = {};
	bool understood = !roles->stopped, changed;

	FOR_EACH(server, &gateway->config->xtr.servers)
		understood &= server->dialect == DIALECT_STANDARD;
	FOR_EACH(prefix, &gateway->xtr.forwarding.prefixes)
		if (understood && prefix->role != PREFIX_OF_DYNAMIC_EID &&
		    !iface_serves_this_machine(gateway->site_links[prefix->vif - 1].iface))
			ARRAY_APPEND(&presence, presence_behind(roles, prefix, now));
	changed = twins_set_presence(&gateway->xtr.twins, &presence, now);
	ARRAY_CLEAR(&presence);
	return changed;
}
