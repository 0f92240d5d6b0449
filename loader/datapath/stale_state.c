#include "datapath/stale_state.h"

#include "datapath/host.h"

bool leftovers_exist(const struct links *links)
{
	FOR_EACH(link, &links->links)
		if (link_is_detour(link))
			return true;
	return false;
}

static void sweep_filters(const struct ports *ports, uint32_t ifindex)
{
	const struct port *in = ports_find(ports, ifindex),
			  *out = ports_find(ports, ifindex | LINK_STACK);

	tc_hook_sweep(ports->netlink, ifindex, BPF_TC_INGRESS,
		      in && in->attached ? in->tc.priority : 0);
	tc_hook_sweep(ports->netlink, ifindex, BPF_TC_EGRESS,
		      out && out->attached ? out->tc.priority : 0);
}

void leftovers_remove(struct ports *ports, const struct detour *detour, const struct links *links)
{
	pins_sweep(ports->pins);
	FOR_EACH(link, &links->links) {
		if (!link_is_detour(link))
			sweep_filters(ports, link->ifindex);
		else if (link->ifindex != detour->entry_ifindex &&
			 link->ifindex != detour->exit_ifindex)
			link_delete(ports->netlink, link->name);
	}
	FOR_EACH(altered, &ports->inherited) {
		const struct link *link = links_find(links, altered->ifindex);

		if (link)
			alterations_undo(ports->netlink, link, &altered->alterations);
	}
	ARRAY_CLEAR(&ports->inherited);
}

int leftovers_remove_all(const char *pin_dir, const saved_link_list_t *altered)
{
	struct netlink netlink = {};
	struct links links = {};
	struct pins pins;
	struct ports ports = { .netlink = &netlink, .pins = &pins };
	const int result = netlink_open(&netlink, NETLINK_ROUTE) ?: links_load(&links, &netlink);

	pins_open_existing(&pins, pin_dir);
	if (leftovers_exist(&links))
		FOR_EACH(link, altered)
			ARRAY_APPEND(&ports.inherited, *link);
	if (!result) {
		leftovers_remove(&ports, &(struct detour){}, &links);
		programs_unpin_maps(&pins);
		host_delete_device(&netlink, &links);
	}
	pins_close(&pins);
	links_clear(&links);
	netlink_close(&netlink);
	return result;
}
