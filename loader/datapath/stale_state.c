#include "datapath/stale_state.h"

#include "datapath/filtered.h"
#include "datapath/host.h"

bool stale_state_exists(const struct links *links)
{
	FOR_EACH(link, &links->links)
		if (link_is_detour(link))
			return true;
	return false;
}

static void sweep_filters(const struct ifaces *ifaces, uint32_t ifindex)
{
	const struct iface *in = ifaces_find(ifaces, ifindex),
			   *out = ifaces_find(ifaces, ifindex | LINK_STACK);

	tc_hook_sweep(ifaces->netlink, ifindex, BPF_TC_INGRESS,
		      in && in->attached ? in->tc.priority : 0);
	tc_hook_sweep(ifaces->netlink, ifindex, BPF_TC_EGRESS,
		      out && out->attached ? out->tc.priority : 0);
}

void stale_state_remove(struct ifaces *ifaces, const struct detour *detour,
			const struct links *links)
{
	pins_sweep(ifaces->pins);
	FOR_EACH(link, &links->links) {
		if (link_is_tunnel_far_end(link))
			continue;
		if (!link_is_detour(link))
			sweep_filters(ifaces, link->ifindex);
		else if (link->ifindex != detour->entry_ifindex &&
			 link->ifindex != detour->exit_ifindex)
			link_delete(ifaces->netlink, link->name);
	}
	FOR_EACH(altered, &ifaces->inherited) {
		const struct link *link = links_find(links, altered->ifindex);

		if (link)
			alterations_undo(ifaces->netlink, link, &altered->alterations);
	}
	ARRAY_CLEAR(&ifaces->inherited);
}

int stale_state_remove_all(const char *pin_dir, const saved_link_list_t *altered)
{
	struct netlink netlink = {};
	struct links links = {};
	struct filtered filtered;
	struct pins pins;
	struct ifaces ifaces = { .netlink = &netlink, .pins = &pins };
	const int result = netlink_open(&netlink, NETLINK_ROUTE) ?: links_load(&links, &netlink);

	pins_open_existing(&pins, pin_dir);
	if (stale_state_exists(&links))
		FOR_EACH(link, altered)
			ARRAY_APPEND(&ifaces.inherited, *link);
	if (!result) {
		stale_state_remove(&ifaces, &(struct detour){}, &links);
		programs_unpin_maps(&pins);
		host_delete_device(&netlink, &links);
		filtered_init(&filtered, &ifaces, &links, NULL);
		filtered_remove(&filtered);
		filtered_clear(&filtered);
	}
	pins_close(&pins);
	links_clear(&links);
	netlink_close(&netlink);
	return result;
}
