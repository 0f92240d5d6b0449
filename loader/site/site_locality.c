#include "site/site_locality.h"

#include "os/routes.h"

static enum locality locality_by_subnets(const struct links *links, uint32_t ifindex,
					 const struct address *address)
{
	enum locality locality = LOCALITY_OUTSIDE;

	FOR_EACH(entry, &links->addresses) {
		if (entry->ifindex != ifindex)
			continue;
		if (address_equal(&entry->address, address))
			return LOCALITY_OURS;
		if (prefix_contains(&entry->subnet, address))
			locality = LOCALITY_SUBNET;
	}
	return locality;
}

static bool is_routed_by_site_link(const struct ifaces *ifaces, uint32_t instance,
				   const struct address *address)
{
	struct kernel_route route;
	const struct iface *iface;

	if (route_get(ifaces->netlink, address, &(struct address){}, 0, &route) || route.local)
		return false;
	iface = ifaces_find(ifaces, route.ifindex);
	return iface && iface->vif && iface->settings->instance == instance;
}

enum locality site_locality_of(const struct datapath *datapath, const struct iface *iface,
			       const struct address *address)
{
	const struct forwarding *table = &datapath->xtr->forwarding;
	const struct sg sg = { .instance = iface->settings->instance, .source = *address };
	const enum locality locality =
		locality_by_subnets(&datapath->links, iface_stack_ifindex(iface), address);

	if (locality != LOCALITY_OUTSIDE || !address_is_unicast(address))
		return locality;
	return forwarding_has_source(table, &sg) ||
			       is_routed_by_site_link(&datapath->ifaces, sg.instance, address)
		       ? LOCALITY_SITE
		       : LOCALITY_OUTSIDE;
}
