#include "datapath/filtered.h"

#include <errno.h>
#include <stdio.h>

#include "base/log.h"
#include "datapath/tunnel_routes.h"
#include "os/changes.h"
#include "os/firewall.h"

#define NEEDS_POLICY_ROUTING \
	"use a kernel with veth links and policy routing, or set unicast = no in [xtr]"

void filtered_init(struct filtered *filtered, const struct ifaces *ifaces,
		   const struct links *links, const struct forwarding *table)
{
	*filtered = (struct filtered){ .ifaces = ifaces,
				       .links = links,
				       .table = table,
				       .tunnels.ifaces = ifaces,
				       .is_draining = true };
}

void filtered_clear(struct filtered *filtered)
{
	ARRAY_CLEAR(&filtered->tunnels.links);
	ARRAY_CLEAR(&filtered->forwarding.ours);
	ARRAY_CLEAR(&filtered->needed);
}

static bool is_site_link(const struct iface *iface)
{
	return iface->vif && !iface_serves_this_machine(iface);
}

static bool has_site_link(const struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (is_site_link(iface))
			return true;
	return false;
}

static bool is_in_use(const struct filtered *filtered)
{
	return filtered->ifaces->settings->unicast == UNICAST_FILTERED &&
	       has_site_link(filtered->ifaces);
}

static bool needs_link(const struct ifaces *ifaces, uint32_t instance)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (is_site_link(iface) && iface->settings->instance == instance)
			return ifaces->settings->unicast == UNICAST_FILTERED;
	return false;
}

static struct firewall_finding fault_of(int error, struct text what, const char *cure)
{
	struct firewall_finding fault = { .cure = cure };

	snprintf(fault.detail, sizeof(fault.detail),
		 "unicast cannot pass through the firewall, and is dropped: cannot %s (%s)",
		 what.text, strerror(-error));
	return fault;
}

static void note_fault(struct firewall_finding *noted, const struct firewall_finding *fault)
{
	if (fault->cure && strcmp(noted->detail, fault->detail) != 0)
		log_warning("%s; %s", fault->detail, fault->cure);
	*noted = *fault;
}

bool filtered_follow_links(struct filtered *filtered)
{
	struct firewall_finding fault = {};
	bool changed = false;

	FOR_EACH_IFACE(iface, filtered->ifaces) {
		bool is_first = is_site_link(iface) && is_in_use(filtered);
		int result;

		for (const struct iface *other = filtered->ifaces->ifaces; other < iface; other++)
			is_first = is_first &&
				   !(is_site_link(other) &&
				     other->settings->instance == iface->settings->instance);
		result = is_first ? tunnel_links_provide(&filtered->tunnels, filtered->links,
							 iface->settings->instance, &changed)
				  : 0;
		if (result)
			fault = fault_of(
				result,
				text_format("set up the link %s",
					    tunnel_link_name(iface->settings->instance).text),
				result == -EEXIST
					? "rename your own link whose name starts with " TUNNEL_LINK
					  " or " TUNNEL_FAR_END
					: NEEDS_POLICY_ROUTING);
	}
	note_fault(&filtered->link_fault, &fault);
	return changed;
}

static void add_prefixes(const struct filtered *filtered, const site_prefix_list_t *from,
			 site_prefix_list_t *prefixes)
{
	FOR_EACH(prefix, from) {
		const struct iface *iface =
			prefix->vif ? &filtered->ifaces->ifaces[prefix->vif - 1] : NULL;

		if (iface && is_site_link(iface) && iface->attached &&
		    links_find(filtered->links, iface->link.ifindex))
			ARRAY_APPEND(prefixes, *prefix);
	}
}

static void add_switch(forwarding_switch_list_t *list, uint32_t ifindex, enum family family)
{
	const struct forwarding_switch item = { .ifindex = ifindex, .family = family };

	if (!forwarding_switches_have(list, &item))
		ARRAY_APPEND(list, item);
}

/* This lets the kernel forward both ways, in the families that the prefixes have. */
static int let_forward(struct filtered *filtered, const site_prefix_list_t *prefixes)
{
	struct netlink *netlink = filtered->ifaces->netlink;
	forwarding_switch_list_t sites = {}, tunnels = {};
	int result;

	FOR_EACH(prefix, prefixes) {
		const struct link *tunnel = tunnel_link_find(filtered->links, prefix->eid.instance);
		const enum family family = prefix->eid.prefix.address.family;

		add_switch(&sites, filtered->ifaces->ifaces[prefix->vif - 1].link.ifindex, family);
		if (tunnel)
			add_switch(&tunnels, tunnel->ifindex, family);
	}
	result = site_forwarding_write(&filtered->forwarding, netlink, filtered->links, &sites,
				       !filtered->is_draining);
	filtered->needed.count = 0;
	FOR_EACH(item, &tunnels) {
		const struct link *link = links_find(filtered->links, item->ifindex);
		const int failure =
			link_forwards(link, item->family)
				? 0
				: link_set_forwarding(netlink, link, item->family, true);

		if (!failure)
			ARRAY_APPEND(&filtered->needed, *item);
		result = result ?: failure;
	}
	ARRAY_CLEAR(&sites);
	ARRAY_CLEAR(&tunnels);
	return result;
}

static struct firewall_finding write_routing(struct filtered *filtered,
					     const site_prefix_list_t *prefixes)
{
	const int of_routes = tunnel_routes_write(filtered->ifaces, filtered->links, prefixes,
						  !filtered->is_draining),
		  of_forwarding = let_forward(filtered, prefixes);

	/* A dump that a change has overtaken is followed by that change's event. */
	if (of_routes && of_routes != -EINTR)
		return fault_of(
			of_routes, text_format("add our rules and routes"),
			of_routes == -EACCES
				? "for IPv6, clear the sysctl disable_ipv6 of the site links and of " TUNNEL_LINK
				  "*"
				: NEEDS_POLICY_ROUTING);
	/* Only IPv6 needs /proc/sys for this, and Linux 6.17. */
	if (of_forwarding == -ENOENT || of_forwarding == -EROFS || of_forwarding == -EACCES)
		return fault_of(
			of_forwarding, text_format("turn IPv6 forwarding on for single links"),
			"for IPv6, set the sysctl net.ipv6.conf.all.forwarding = 1, or use Linux 6.17 or later with /proc/sys/net writable");
	if (of_forwarding && of_forwarding != -EINTR)
		return fault_of(of_forwarding, text_format("turn forwarding on for the site links"),
				NEEDS_POLICY_ROUTING);
	return (struct firewall_finding){};
}

void filtered_follow_routes(struct filtered *filtered)
{
	const struct ifaces *ifaces = filtered->ifaces;
	struct firewall_finding fault = {};
	site_prefix_list_t prefixes = {};

	if (is_in_use(filtered)) {
		add_prefixes(filtered, &filtered->table->prefixes, &prefixes);
		add_prefixes(filtered, &filtered->table->ranges, &prefixes);
		fault = write_routing(filtered, &prefixes);
	}
	note_fault(&filtered->route_fault, &fault);
	ifaces->programs->settings->filters_unicast = ifaces->settings->unicast != UNICAST_YES;
	ARRAY_CLEAR(&prefixes);
}

static bool needs_no_link(UNUSED const struct ifaces *ifaces, UNUSED uint32_t instance)
{
	return false;
}

/* The links go first, so that nothing comes out of the tunnel once its rules are gone. */
void filtered_remove(struct filtered *filtered)
{
	filtered->is_draining = false;
	tunnel_links_prune(&filtered->tunnels, filtered->links, needs_no_link);
	write_routing(filtered, &(site_prefix_list_t){});
}

void filtered_sweep(struct filtered *filtered)
{
	if (!is_in_use(filtered)) {
		filtered_remove(filtered);
		return;
	}
	filtered->is_draining = false;
	tunnel_links_prune(&filtered->tunnels, filtered->links, needs_link);
	filtered_follow_routes(filtered);
}

bool filtered_is_intact(const struct filtered *filtered)
{
	FOR_EACH(item, &filtered->needed) {
		const struct link *link = links_find(filtered->links, item->ifindex);

		if (link && !link_forwards(link, item->family))
			return false;
	}
	return tunnel_links_are_intact(&filtered->tunnels) &&
	       site_forwarding_is_current(&filtered->forwarding);
}

struct firewall_finding filtered_examine(const struct filtered *filtered)
{
	struct firewall_finding finding = {};
	struct text chain;

	if (filtered->ifaces->settings->unicast != UNICAST_YES)
		return filtered->link_fault.cure ? filtered->link_fault : filtered->route_fault;
	chain = has_site_link(filtered->ifaces) ? firewall_forward_chain() : (struct text){};
	if (!*chain.text)
		return finding;
	snprintf(finding.detail, sizeof(finding.detail),
		 "unicast from other sites bypasses this machine's firewall (%s)", chain.text);
	finding.cure = "set unicast = filtered in [xtr], or unicast = no for multicast alone";
	return finding;
}
