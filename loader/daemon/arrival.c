#include "daemon/arrival.h"

#include "site/site_locality.h"

/* The result is NULL for a core link, and for a link that we know nothing of. */
static const struct iface *find_site_only_link(const struct ifaces *ifaces, uint32_t ifindex)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (iface->vif && !iface->core && !iface_is_transparent(iface) && ifindex &&
		    iface_stack_ifindex(iface) == ifindex)
			return iface;
	return NULL;
}

/* A twin decapsulates only for the site's prefixes, so an RLOC outside them is beyond its reach. */
static bool could_come_from_tunnel(const struct datapath *datapath, const struct iface *iface,
				   const struct address *destination)
{
	return !address_list_has(&datapath->own_rlocs, destination) ||
	       forwarding_vif_of(&datapath->xtr->forwarding,
				 &(struct sg){ .instance = iface->settings->instance,
					       .source = *destination });
}

const char *arrival_fault(const struct datapath *datapath, const struct received *received,
			  bool may_be_our_own)
{
	const struct address *source = &received->path.remote.address;
	const struct iface *iface =
		datapath ? find_site_only_link(&datapath->ifaces, received->ifindex) : NULL;

	if (!received->is_unicast)
		return "it must be sent by unicast";
	/* The kernel also takes an anycast address, or one that a rule redirects, for its own. */
	if (datapath && tunnel_links_have(&datapath->filtered.tunnels, received->ifindex))
		return "it came out of the tunnel, but must come by the core";
	/* What we send to ourselves seems to arrive by the link that has the destination. */
	if (!iface || !could_come_from_tunnel(datapath, iface, &received->path.local) ||
	    (may_be_our_own && links_find_address(&datapath->links, source)))
		return NULL;
	/* The tunnel carries link-local sources too. */
	if (iface_is_host(iface) || address_is_link_local(source) ||
	    site_locality_of(datapath, iface, source) == LOCALITY_OUTSIDE)
		return "it came by a site link from outside the site, but must come by the core";
	return NULL;
}
