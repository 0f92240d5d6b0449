#include "datapath/alterations.h"

#include <linux/if_bridge.h>

#include "os/changes.h"
#include "os/ethtool.h"

#define VLAN_STRIPPING "rx-vlan-*hw-parse"

void alterations_open_site_link(struct netlink *netlink, const struct link *link,
				struct alterations *made)
{
	if (!link->allmulti)
		made->allmulti = !link_set_flags(netlink, link->ifindex, IFF_ALLMULTI, true);
	/*
	 * A snooping bridge passes up only what its own host has joined, unless that host is a
	 * router.
	 */
	if (link_is(link, "bridge") && link->multicast_router != MDB_RTR_TYPE_PERM) {
		made->former_router_mode = link->multicast_router;
		made->router_port =
			!bridge_set_multicast_router(netlink, link->ifindex, MDB_RTR_TYPE_PERM);
	}
}

bool alterations_keep_vlan_tags(const struct link *link, struct alterations *made)
{
	if (!ethtool_any_feature_on(link->name, VLAN_STRIPPING))
		return true;
	made->vlan_tags = true;
	ethtool_set_features(link->name, VLAN_STRIPPING, false);
	return !ethtool_any_feature_on(link->name, VLAN_STRIPPING);
}

void alterations_undo(struct netlink *netlink, const struct link *link,
		      const struct alterations *made)
{
	if (made->allmulti)
		link_set_flags(netlink, link->ifindex, IFF_ALLMULTI, false);
	if (made->router_port)
		bridge_set_multicast_router(netlink, link->ifindex, made->former_router_mode);
	if (made->vlan_tags)
		ethtool_set_features(link->name, VLAN_STRIPPING, true);
}
