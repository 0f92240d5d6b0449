/*
 * The links of unicast = filtered: a veth pair for each instance that has a site link. Netfilter
 * sees the tunnel as lctunN, where N is the instance. What the kernel sends there, lispcast_tc
 * encapsulates at the far end, lcfarN.
 */
#pragma once

#include "datapath/iface.h"

struct tunnel_link {
	uint32_t instance;
	uint32_t ifindex;
	struct tc_hook far_end;
	bool has_our_program; /* otherwise it has the last daemon's, or none */
};

struct tunnel_links {
	const struct ifaces *ifaces;
	ARRAY(struct tunnel_link) links; /* at most one for each site link */
};

static inline struct text tunnel_link_name(uint32_t instance)
{
	return text_format(TUNNEL_LINK "%u", instance);
}

static inline bool tunnel_links_have(const struct tunnel_links *tunnels, uint32_t ifindex)
{
	FOR_EACH(tunnel, &tunnels->links)
		if (tunnel->ifindex == ifindex)
			return true;
	return false;
}

/* The result is NULL unless the instance has a link, and the link is ours. */
const struct link *tunnel_link_find(const struct links *links, uint32_t instance);
bool link_is_tunnel_far_end(const struct link *link);

/*
 * This makes an instance's link, or takes the next step in setting it up. It sets `changed` if the
 * links must be read again, and returns 0 or a negative errno.
 */
int tunnel_links_provide(struct tunnel_links *tunnels, const struct links *links, uint32_t instance,
			 bool *changed);
/* This returns false if a filter of ours has been removed. */
bool tunnel_links_are_intact(const struct tunnel_links *tunnels);
/* This deletes the links, ours or an earlier daemon's, of the instances that `is_kept` refuses. */
void tunnel_links_prune(struct tunnel_links *tunnels, const struct links *links,
			bool (*is_kept)(const struct ifaces *ifaces, uint32_t instance));
