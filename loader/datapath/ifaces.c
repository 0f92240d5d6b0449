#include "datapath/ifaces.h"

#include <errno.h>

#include "base/log.h"
#include "datapath/tunnel_links.h"
#include "datapath/xdp_choice.h"

static int program_for(const struct ifaces *ifaces, const struct iface *iface)
{
	return iface->tc.point == BPF_TC_EGRESS ? ifaces->programs->program.out
						: ifaces->programs->program.tc;
}

static void detach(struct ifaces *ifaces, struct iface *iface)
{
	if (!iface->link.ifindex)
		return;
	iface_detach_xdp(ifaces, iface);
	/* The last of a link's two filters takes the qdisc with it. */
	FOR_EACH_IFACE(other, ifaces)
		if (other->link.ifindex == iface->link.ifindex)
			other->tc.made_qdisc |= iface->tc.made_qdisc;
	if (iface->attached && !ifaces->standby) {
		tc_hook_detach(&iface->tc, ifaces->netlink);
		alterations_undo(ifaces->netlink, &iface->link, &iface->alterations);
	}
	bpf_map_delete_elem(ifaces->programs->map.links, &iface->key);
	*iface = (struct iface){ .settings = iface->settings, .vif = iface->vif };
}

void ifaces_detach(struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces)
		detach(ifaces, iface);
}

static const struct interface_settings *find_settings(const struct ifaces *ifaces, const char *name)
{
	FOR_EACH(interface, &ifaces->settings->interfaces)
		if (strcmp(interface->name, name) == 0)
			return interface;
	return NULL;
}

const struct interface_settings *ifaces_settings_for(const struct ifaces *ifaces,
						     const struct iface *iface)
{
	return find_settings(ifaces, iface->settings ? iface->settings->name : iface->link.name);
}

static struct iface *free_iface(struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (!iface->settings && !iface->link.ifindex)
			return iface;
	return NULL;
}

static void give_iface(struct ifaces *ifaces, const struct interface_settings *settings)
{
	struct iface *iface = ifaces->ifaces;

	FOR_EACH_IFACE(taken, ifaces)
		if (taken->settings == settings)
			return;
	for (; !free_iface(ifaces); iface++)
		if (!iface->settings)
			detach(ifaces, iface);
	*free_iface(ifaces) = (struct iface){ .settings = settings };
}

void ifaces_configure(struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces) {
		iface->settings = ifaces_settings_for(ifaces, iface);
		if (iface->key & LINK_STACK && !iface->settings)
			detach(ifaces, iface);
	}
	FOR_EACH(settings, &ifaces->settings->interfaces)
		give_iface(ifaces, settings);
	FOR_EACH_IFACE(iface, ifaces)
		iface->vif = iface->settings && iface->settings->sides & SIDE_SITE
				     ? (uint32_t)(iface - ifaces->ifaces) + 1
				     : 0;
}

static bool is_listed(const ifindex_list_t *list, uint32_t ifindex)
{
	FOR_EACH(item, list)
		if (*item == ifindex)
			return true;
	return false;
}

/* A link that is renamed stays ours, until another takes its name. */
static const struct link *link_for(const struct ifaces *ifaces, const struct iface *iface,
				   const struct links *links, const struct found_links *found)
{
	const struct link *named =
		iface->settings ? links_find_named(links, iface->settings->name) : NULL;
	const struct link *same = links_find(links, iface->link.ifindex);

	if (iface_is_transparent(iface))
		return links_find(links, found->transparent);
	if (named || !same || find_settings(ifaces, same->name))
		return named;
	return iface->settings || is_listed(&found->cores, same->ifindex) ? same : NULL;
}

static bool refuse(struct iface *iface, struct text reason)
{
	if (strcmp(iface->reason.text, reason.text) != 0)
		log_error("%s: %s", iface_name(iface), reason.text);
	iface->reason = reason;
	return false;
}

static void inherit_alterations(struct ifaces *ifaces, struct iface *iface)
{
	for (uint32_t i = ifaces->inherited.count; i--;) {
		if (ifaces->inherited.items[i].ifindex != iface->key)
			continue;
		iface->alterations = ifaces->inherited.items[i].alterations;
		ARRAY_REMOVE(&ifaces->inherited, i);
	}
}

static bool can_be_transparent(const struct ifaces *ifaces, struct iface *iface)
{
	const struct interface_settings *other = find_settings(ifaces, iface->link.name);
	const char *obstacle = NULL;

	if (iface->link.framing != FRAMING_ETHERNET)
		obstacle = "it is not Ethernet; name another link with interface in [host]";
	else if (other && other->sides & SIDE_SITE)
		obstacle = "it is a site link; name another with interface in [host]";
	else if (!tc_has_egress(ifaces->netlink, iface->link.ifindex))
		obstacle = "it has an ingress qdisc; replace that with clsact";
	return !obstacle || refuse(iface, text_format("[host] cannot use it, as %s", obstacle));
}

static bool attach(struct ifaces *ifaces, struct iface *iface, const struct links *links)
{
	const struct link *link = &iface->link;
	const struct link *master = links_find(links, link->master);
	int result;

	if (iface_is_transparent(iface) && !can_be_transparent(ifaces, iface))
		return false;
	if (link->framing != FRAMING_ETHERNET && (iface->vif || link->framing != FRAMING_NONE))
		return refuse(iface, text_format("a %s link must be Ethernet%s",
						 iface->vif ? "site" : "core",
						 iface->vif ? "" : " or plain IP"));
	if (master && (link_is(master, "bridge") || link_is(master, "bond")))
		return refuse(iface,
			      text_format("it is a port of %s; configure [interface %s] instead",
					  master->name, master->name));
	iface->tc = (struct tc_hook){ .ifindex = link->ifindex,
				      .point = iface_is_transparent(iface) ? BPF_TC_EGRESS
									   : BPF_TC_INGRESS,
				      .priority = ifaces->settings->tc_priority };
	inherit_alterations(ifaces, iface);
	result = ifaces->standby ? 0 : tc_hook_attach(&iface->tc, program_for(ifaces, iface));
	if (result)
		return refuse(iface,
			      text_format("cannot attach a TC filter (%s): %s", strerror(-result),
					  result == -EINVAL
						  ? "choose a free tc-priority in [xtr]"
						  : "the kernel needs sch_ingress and cls_bpf"));
	iface->attached = true;
	iface->generation = ++ifaces->generations;
	return true;
}

static bool publish(const struct ifaces *ifaces, struct iface *iface, const struct links *links)
{
	const struct link *tunnel =
		iface->vif ? tunnel_link_find(links, iface->settings->instance) : NULL;
	struct link_value value = {
		.vif = (uint8_t)iface->vif,
		.core = iface->core,
		.instance = iface->settings ? iface->settings->instance : 0,
		.ethernet = iface->link.framing == FRAMING_ETHERNET,
		.host = iface_is_host(iface),
		.transparent = iface_is_transparent(iface),
		.link_local = iface->settings && iface->settings->carries_link_local,
		.keep_ttl = iface->vif && vif_keeps_ttl(ifaces, iface->vif),
		.pim = iface->settings && iface->settings->pim,
		.tunnel_ifindex = tunnel ? tunnel->ifindex : 0,
	};
	int result;

	memcpy(value.mac, iface->link.mac, sizeof(value.mac));
	result = bpf_map_update_elem(ifaces->programs->map.links, &iface->key, &value, BPF_ANY);
	return !result ||
	       refuse(iface, text_format("cannot update the links map: %s", strerror(-result)));
}

static bool follow(struct ifaces *ifaces, struct iface *iface, const struct link *link,
		   const struct links *links, const ifindex_list_t *cores)
{
	if (!link) {
		/*
		 * A link that [host] does not name is found by our RLOC, and a missing RLOC is
		 * logged elsewhere.
		 */
		if (iface->settings && !*iface->reason.text &&
		    (!iface_is_transparent(iface) || *iface->settings->real_name))
			log_warning("%s: no such link; waiting for it to appear",
				    iface_name(iface));
		iface->reason = text_format("no such link");
		return true;
	}
	iface->link = *link;
	iface->key = link->ifindex | (iface_is_transparent(iface) ? LINK_STACK : 0);
	iface->core = is_listed(cores, iface->key) ||
		      (iface->settings && iface->settings->sides & SIDE_CORE);
	iface->rp_filter = link_rp_filter(link);
	if (!publish(ifaces, iface, links) || (!iface->attached && !attach(ifaces, iface, links)))
		return false;
	if (iface_is_host(iface) && links_find(links, link->lower))
		memcpy(iface->host_mac, links_find(links, link->lower)->mac,
		       sizeof(iface->host_mac));
	if (iface->vif && !iface_is_transparent(iface))
		alterations_open_site_link(ifaces->netlink, link, &iface->alterations);
	return true;
}

static bool keep_filter(const struct ifaces *ifaces, struct iface *iface)
{
	if (!iface->attached || ifaces->standby || tc_hook_is_attached(&iface->tc))
		return true;
	log_warning("%s: our TC filter was removed; attaching it again", iface_name(iface));
	return !tc_hook_attach(&iface->tc, program_for(ifaces, iface));
}

void ifaces_go_live(struct ifaces *ifaces)
{
	ifaces->standby = false;
	/* A link that fails here is tried again, and explained, by the next update. */
	FOR_EACH_IFACE(iface, ifaces) {
		if (iface->attached)
			iface->attached = !tc_hook_attach(&iface->tc, program_for(ifaces, iface));
		iface_put_xdp_live(ifaces, iface);
	}
}

bool ifaces_update(struct ifaces *ifaces, const struct links *links,
		   const struct found_links *found)
{
	const ifindex_list_t *cores = &found->cores;
	const struct link *targets[LINKS_MAX];
	bool ok = true;

	for (uint32_t i = 0; i < LINKS_MAX; i++) {
		struct iface *iface = &ifaces->ifaces[i];

		targets[i] = link_for(ifaces, iface, links, found);
		if (!targets[i] || targets[i]->ifindex != iface->link.ifindex ||
		    !keep_filter(ifaces, iface))
			detach(ifaces, iface);
	}
	for (uint32_t i = 0; i < LINKS_MAX; i++)
		ok &= follow(ifaces, &ifaces->ifaces[i], targets[i], links, cores);
	FOR_EACH(ifindex, cores)
		if (!ifaces_find(ifaces, *ifindex) && free_iface(ifaces))
			ok &= follow(ifaces, free_iface(ifaces), links_find(links, *ifindex), links,
				     cores);
	return ifaces_choose_xdp(ifaces, links) && ok;
}

bool ifaces_are_intact(const struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (iface->attached && !ifaces->standby && !tc_hook_is_attached(&iface->tc))
			return false;
	return true;
}

void ifaces_init(struct ifaces *ifaces, const struct datapath_settings *settings,
		 struct programs *programs, struct netlink *netlink, struct netdev *netdev,
		 struct pins *pins)
{
	*ifaces = (struct ifaces){ .settings = settings,
				   .programs = programs,
				   .netlink = netlink,
				   .netdev = netdev,
				   .pins = pins,
				   .standby = true };
}
