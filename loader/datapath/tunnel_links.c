#include "datapath/tunnel_links.h"

#include "os/changes.h"

/* The kernel must not refuse a packet as too big, since the programs fragment it. */
#define TUNNEL_MTU 65535

static struct text far_end_name(uint32_t instance)
{
	return text_format(TUNNEL_FAR_END "%u", instance);
}

const struct link *tunnel_link_find(const struct links *links, uint32_t instance)
{
	const struct link *link = links_find_named(links, tunnel_link_name(instance).text),
			  *far_end = links_find_named(links, far_end_name(instance).text);

	return link && far_end && link->lower == far_end->ifindex ? link : NULL;
}

bool link_is_tunnel_far_end(const struct link *link)
{
	return link_is(link, "veth") &&
	       strncmp(link->name, TUNNEL_FAR_END, strlen(TUNNEL_FAR_END)) == 0;
}

static void forget(struct tunnel_links *tunnels, uint32_t instance)
{
	for (uint32_t i = tunnels->links.count; i--;) {
		if (tunnels->links.items[i].instance != instance)
			continue;
		bpf_map_delete_elem(tunnels->ifaces->programs->map.links,
				    &tunnels->links.items[i].far_end.ifindex);
		ARRAY_REMOVE(&tunnels->links, i);
	}
}

static struct tunnel_link *record_of(struct tunnel_links *tunnels, const struct link *link,
				     uint32_t instance)
{
	FOR_EACH(tunnel, &tunnels->links)
		if (tunnel->ifindex == link->ifindex)
			return tunnel;
	forget(tunnels, instance);
	ARRAY_APPEND(&tunnels->links, (struct tunnel_link){ .instance = instance,
							    .ifindex = link->ifindex,
							    .far_end = { .ifindex = link->lower,
									 .point = BPF_TC_INGRESS,
									 .priority = 1 } });
	return &tunnels->links.items[tunnels->links.count - 1];
}

/* In standby the last daemon's program stays, since that daemon's maps chose the packets. */
static int attach(const struct ifaces *ifaces, struct tunnel_link *tunnel)
{
	const struct link_value value = { .instance = tunnel->instance,
					  .ethernet = true,
					  .far_end = true };
	int result;

	if ((tunnel->has_our_program || ifaces->standby) && tc_hook_is_attached(&tunnel->far_end))
		return 0;
	result = bpf_map_update_elem(ifaces->programs->map.links, &tunnel->far_end.ifindex, &value,
				     BPF_ANY)
			 ?: tc_hook_attach(&tunnel->far_end, ifaces->programs->program.tc);
	tunnel->has_our_program = !result;
	return result;
}

static int set_up_end(struct netlink *netlink, const struct link *end, bool *changed)
{
	int result = 0;

	*changed |= end->mtu != TUNNEL_MTU || !end->running;
	if (end->mtu != TUNNEL_MTU)
		result = link_set_mtu(netlink, end->ifindex, TUNNEL_MTU);
	if (!end->running)
		result = result ?: link_bring_up_silent(netlink, end->ifindex);
	/* An application that names no link must never be routed into this one. */
	link_remove_group_route(netlink, end->ifindex);
	return result;
}

int tunnel_links_provide(struct tunnel_links *tunnels, const struct links *links, uint32_t instance,
			 bool *changed)
{
	static const uint8_t mac[] = TUNNEL_LINK_MAC;
	const struct link *link = tunnel_link_find(links, instance);
	struct netlink *netlink = tunnels->ifaces->netlink;
	int result;

	if (!link) {
		forget(tunnels, instance);
		result = link_create_veth(netlink, tunnel_link_name(instance).text,
					  far_end_name(instance).text, TUNNEL_MTU, 1);
		*changed |= !result;
		return result;
	}
	result = attach(tunnels->ifaces, record_of(tunnels, link, instance));
	if (memcmp(link->mac, mac, sizeof(mac)) != 0)
		result = result ?: link_set_mac(netlink, link->ifindex, mac);
	result = result ?: link_relax_source_checks(netlink, link->ifindex);
	result = result ?: link_check_sources_by_mark(netlink, link->ifindex);
	/* The far end is first, since a link that comes up with no carrier cannot send at once. */
	result = result ?: set_up_end(netlink, links_find(links, link->lower), changed);
	return result ?: set_up_end(netlink, link, changed);
}

bool tunnel_links_are_intact(const struct tunnel_links *tunnels)
{
	FOR_EACH(tunnel, &tunnels->links)
		if (!tc_hook_is_attached(&tunnel->far_end))
			return false;
	return true;
}

void tunnel_links_prune(struct tunnel_links *tunnels, const struct links *links,
			bool (*is_kept)(const struct ifaces *ifaces, uint32_t instance))
{
	for (uint32_t i = tunnels->links.count; i--;)
		if (!is_kept(tunnels->ifaces, tunnels->links.items[i].instance))
			forget(tunnels, tunnels->links.items[i].instance);
	FOR_EACH(link, &links->links) {
		uint32_t instance;

		if (!link_is_tunnel_far_end(link))
			continue;
		instance = (uint32_t)strtoul(link->name + strlen(TUNNEL_FAR_END), NULL, 10);
		if (tunnel_link_find(links, instance) && !is_kept(tunnels->ifaces, instance))
			link_delete(tunnels->ifaces->netlink, tunnel_link_name(instance).text);
	}
}
