#include "daemon/rescan.h"

#include "maps/site_prefixes.h"

#include "wire/extensions.h"

static bool can_be_rloc(const struct address *address)
{
	return !address_is_loopback(address) && !address_is_link_local(address);
}

static bool route_toward(struct datapath *datapath, const struct address *address,
			 struct kernel_route *route)
{
	return address->family && !route_get(&datapath->netlink, address, &(struct address){},
					     LISP_CONTROL_PORT, route);
}

static bool has_family(const address_list_t *list, enum family family)
{
	FOR_EACH(address, list)
		if (address->family == family)
			return true;
	return false;
}

static uint32_t configured_sides(const struct config *config, const struct link *link)
{
	if (link && strcmp(link->name, HOST_DEVICE) == 0)
		return SIDE_SITE;
	FOR_EACH(interface, &config->datapath.interfaces)
		if (link && strcmp(interface->name, link->name) == 0)
			return interface->sides;
	return 0;
}

/*
 * No route leads to a Map-Server on loopback. So our RLOC is an address of a core link, or else of
 * the only link that is not configured.
 */
static void add_address_on_core(const struct config *config, const struct links *links,
				address_list_t *rlocs)
{
	const struct link_address *unclaimed = NULL;
	bool ambiguous = false;

	FOR_EACH(entry, &links->addresses) {
		const uint32_t sides = configured_sides(config, links_find(links, entry->ifindex));

		if (!entry->usable || !can_be_rloc(&entry->address) || sides == SIDE_SITE)
			continue;
		if (sides) {
			ARRAY_APPEND(rlocs, entry->address);
			return;
		}
		ambiguous |= unclaimed && unclaimed->ifindex != entry->ifindex;
		unclaimed = unclaimed ?: entry;
	}
	if (unclaimed && !ambiguous)
		ARRAY_APPEND(rlocs, unclaimed->address);
}

address_list_t rescan_rlocs(const struct config *config, struct datapath *datapath)
{
	const address_list_t *candidates =
		config->rlocs.count ? &config->rlocs : &datapath->xtr->identity.rlocs;
	address_list_t rlocs = {};
	struct kernel_route route;
	bool on_loopback = false;

	FOR_EACH(server, &config->xtr.servers) {
		on_loopback |= address_is_loopback(&server->address);
		if (!config->rlocs.count && !has_family(&rlocs, server->address.family) &&
		    route_toward(datapath, &server->address, &route) && can_be_rloc(&route.source))
			ARRAY_APPEND(&rlocs, route.source);
	}
	if (rlocs.count)
		return rlocs;
	/* While the route is away, the RLOC that we found before stays. */
	FOR_EACH(rloc, candidates)
		if (links_find_address(&datapath->links, rloc))
			ARRAY_APPEND(&rlocs, *rloc);
	if (!rlocs.count && !config->rlocs.count && on_loopback)
		add_address_on_core(config, &datapath->links, &rlocs);
	return rlocs;
}

static ifindex_list_t links_of_rlocs(const struct config *config, struct datapath *datapath,
				     const address_list_t *rlocs)
{
	ifindex_list_t cores = {};
	struct kernel_route route;
	bool on_loopback = false;

	FOR_EACH(rloc, rlocs) {
		const struct link_address *entry = links_find_address(&datapath->links, rloc);
		const struct link *link =
			entry ? links_find(&datapath->links, entry->ifindex) : NULL;

		if (link && (link->loopback || link_is(link, "dummy")))
			on_loopback = true;
		else if (link)
			ARRAY_APPEND(&cores, link->ifindex);
	}
	/*
	 * Nothing arrives on a loopback or dummy link, so the best guess for the core is the route
	 * to the Map-Servers.
	 */
	FOR_EACH(server, &config->xtr.servers)
		if (on_loopback && route_toward(datapath, &server->address, &route) && !route.local)
			ARRAY_APPEND(&cores, route.ifindex);
	return cores;
}

/* A transparent host keeps its link while that link is renamed, or while we have no RLOC. */
static const struct link *transparent_link(const struct host_settings *host,
					   struct datapath *datapath, const address_list_t *rlocs,
					   const ifindex_list_t *of_rlocs)
{
	const struct iface *iface = ifaces_host(&datapath->ifaces);
	const struct link *link = NULL;

	if (*host->interface)
		link = links_find_named(&datapath->links, host->interface);
	else if (of_rlocs->count)
		link = links_find(&datapath->links, *of_rlocs->items);
	else if (rlocs->count) /* The RLOC is on a loopback link, and the Map-Server is local. */
		link = links_find(&datapath->links,
				  route_default_link(&datapath->netlink, rlocs->items->family));
	return link ?: links_find(&datapath->links, iface->link.ifindex);
}

struct found_links rescan_links(const struct config *config, struct datapath *datapath,
				const address_list_t *rlocs)
{
	const struct host_settings *host = &config->datapath.host;
	struct found_links found = { .cores = links_of_rlocs(config, datapath, rlocs) };
	const struct link *link =
		host->transparent ? transparent_link(host, datapath, rlocs, &found.cores) : NULL;

	FOR_EACH(interface, &config->datapath.interfaces)
		if (interface->sides & SIDE_CORE)
			found.cores.count = 0;
	found.transparent = link ? link->ifindex : 0;
	/* We watch the link's ingress too, for what the wire brings as well as the tunnel. */
	if (link && !configured_sides(config, link))
		ARRAY_APPEND(&found.cores, link->ifindex);
	return found;
}

static void add_prefix(site_prefix_list_t *prefixes, const struct iface *iface,
		       const struct prefix *prefix, enum prefix_role role)
{
	const struct site_prefix entry = { .eid = { .instance = iface->settings->instance,
						    .prefix = *prefix },
					   .vif = iface->vif,
					   .role = role,
					   .routed = iface->settings->pim };

	if (prefixes->count < SITE_PREFIXES_MAX &&
	    (role == PREFIX_OF_DYNAMIC_RANGE || !site_prefixes_find(prefixes, &entry.eid)))
		ARRAY_APPEND(prefixes, entry);
}

/*
 * This adds an RP to the prefixes (8378bis §4.2). An address of our own outside the prefixes may be
 * every site's RP, so it is no EID.
 */
static void add_rp(site_prefix_list_t *prefixes, struct datapath *datapath,
		   const struct rp_settings *rp)
{
	struct site_prefix entry = { .eid = { .instance = rp->instance,
					      .prefix = prefix_of_host(&rp->address) } };
	const struct iface *iface;
	struct kernel_route route;

	if (!route_toward(datapath, &rp->address, &route))
		return;
	iface = ifaces_find(&datapath->ifaces, route.ifindex);
	entry.role = route.local ? PREFIX_OF_OWN_RP : PREFIX_OF_OTHER_RP;
	if (!route.local && iface && iface->vif && iface->settings->pim &&
	    iface->settings->instance == rp->instance)
		entry.vif = iface->vif;
	for (uint32_t i = prefixes->count; i--;) {
		if (route.local && eid_covers(&prefixes->items[i].eid, &entry.eid))
			entry.vif = prefixes->items[i].vif;
		if (entry.vif && !eid_compare(&prefixes->items[i].eid, &entry.eid))
			ARRAY_REMOVE(prefixes, i);
	}
	entry.routed = entry.vif && datapath->ifaces.ifaces[entry.vif - 1].settings->pim;
	if (entry.vif && prefixes->count < SITE_PREFIXES_MAX)
		ARRAY_APPEND(prefixes, entry);
}

/* No core routes IPv6 link-local addresses, so they are reached through the tunnel. */
static void add_host_addresses(site_prefix_list_t *prefixes, const struct iface *iface,
			       const struct links *links)
{
	FOR_EACH(entry, &links->addresses) {
		const struct prefix address = prefix_of_host(&entry->address);

		if (entry->ifindex != iface_stack_ifindex(iface))
			continue;
		if (entry->address.family != FAMILY_IPV6 ||
		    !address_is_link_local(&entry->address)) {
			if (iface_is_transparent(iface))
				add_prefix(prefixes, iface, &address, PREFIX_OF_REAL_ADDRESS);
		} else if (iface_is_transparent(iface) || iface->settings->carries_link_local) {
			add_prefix(prefixes, iface, &address, PREFIX_OF_SOURCES);
		}
	}
}

site_prefix_list_t rescan_prefixes(const struct config *config, struct datapath *datapath)
{
	site_prefix_list_t prefixes = {};

	FOR_EACH_IFACE(iface, &datapath->ifaces)
		if (iface->vif)
			FOR_EACH(prefix, &iface->settings->prefixes)
				add_prefix(&prefixes, iface, prefix, PREFIX_OF_SOURCES);
	FOR_EACH_IFACE(iface, &datapath->ifaces) {
		if (iface_serves_this_machine(iface))
			add_host_addresses(&prefixes, iface, &datapath->links);
		if (!iface->vif || iface->settings->prefixes.count || iface_is_transparent(iface))
			continue;
		FOR_EACH(entry, &datapath->links.addresses)
			if (entry->ifindex == iface->link.ifindex &&
			    !address_is_link_local(&entry->address) &&
			    !prefix_list_covers(&iface->settings->dynamic_sources, &entry->subnet))
				add_prefix(&prefixes, iface, &entry->subnet, PREFIX_OF_SOURCES);
	}
	FOR_EACH(rp, &config->pim.rps)
		add_rp(&prefixes, datapath, rp);
	FOR_EACH_IFACE(iface, &datapath->ifaces)
		if (iface->vif)
			FOR_EACH(range, &iface->settings->dynamic_sources)
				add_prefix(&prefixes, iface, range, PREFIX_OF_DYNAMIC_RANGE);
	return prefixes;
}

eid_list_t rescan_host_entries(const struct datapath *datapath)
{
	const uint32_t instance = datapath->settings->host.instance;
	prefix_list_t subnets = datapath_host_subnets(datapath);
	eid_list_t entries = {};

	if (ifaces_host(&datapath->ifaces))
		ARRAY_APPEND(&entries,
			     eid_of_sg(&(struct sg){ .instance = instance, .group = GROUP_PEERS }));
	FOR_EACH(subnet, &subnets)
		ARRAY_APPEND(&entries,
			     (struct eid){ .instance = instance,
					   .prefix = *subnet,
					   .group = prefix_of_host(&GROUP_SUBNET_BROADCAST) });
	ARRAY_CLEAR(&subnets);
	return entries;
}
