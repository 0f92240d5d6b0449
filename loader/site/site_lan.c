#include "site/site_lan.h"

static struct datapath *datapath_of(struct lan *lan)
{
	return container_of(lan, struct site_lan, lan)->site_pim->datapath;
}

static void set_lease(struct lan *lan, duration_t lease)
{
	datapath_of(lan)->lease = lease;
}

static void forward_for(struct lan *lan, duration_t span, struct instant from)
{
	datapath_forward_for(datapath_of(lan), span, from);
}

void site_lan_init(struct site_lan *site_lan, struct site_pim *site_pim)
{
	static const struct lan_ops ops = { .set_lease = set_lease, .forward_for = forward_for };

	site_lan->site_pim = site_pim;
	lan_init(&site_lan->lan, site_pim->pim.xtr, &site_pim->pim, &ops);
}

static struct lan_link describe(struct site_link *link)
{
	const struct iface *iface = link->iface;

	return (struct lan_link){
		.is_shared = iface->vif && !iface_serves_this_machine(iface),
		.is_running = iface->link.running,
		.is_attached = iface->attached,
		.instance = iface->vif ? iface->settings->instance : 0,
		.ready_at = link->ready_at,
		.queriers = { &link->routers[0].router, &link->routers[1].router },
	};
}

void site_lan_update(struct site_lan *site_lan, struct site_link *links, struct instant now)
{
	struct lan *lan = &site_lan->lan;
	const struct datapath *datapath = datapath_of(lan);

	site_lan->site_pim->lacks_a_socket = false;
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		struct lan_link *link = &lan->links.by_vif[vif - 1];

		*link = describe(&links[vif - 1]);
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6 && !lan->stopped;
		     family++)
			link->pim[family - FAMILY_IPV4] = site_pim_follow_link(
				site_lan->site_pim, &links[vif - 1], vif, family, now);
	}
	lan->links.addresses.count = 0;
	FOR_EACH(entry, &datapath->links.addresses) {
		const struct iface *iface = ifaces_find(&datapath->ifaces, entry->ifindex);

		if (iface && iface->vif)
			ARRAY_APPEND(&lan->links.addresses,
				     (struct lan_address){ .vif = iface->vif,
							   .address = entry->address,
							   .subnet = entry->subnet });
	}
	lan_update(lan, now);
}

void site_lan_stop(struct site_lan *site_lan, struct instant now)
{
	lan_stop(&site_lan->lan, now);
	site_pim_close(site_lan->site_pim);
}

void site_lan_close(struct site_lan *site_lan, struct instant now)
{
	if (!site_lan->site_pim)
		return;
	lan_clear(&site_lan->lan, now);
	site_pim_close(site_lan->site_pim);
}
