#include "datapath/ifaces.h"

#include <errno.h>

#include "base/log.h"

const char *port_name(const struct port *port)
{
	if (port_is_host(port))
		return HOST_DEVICE;
	if (port_is_transparent(port) && !port->link.ifindex)
		return *port->settings->real_name ? port->settings->real_name
						  : "the link of [host]";
	return port->link.ifindex || !port->settings ? port->link.name : port->settings->name;
}

bool site_keeps_ttl(const struct ports *ports, uint32_t site)
{
	const struct interface_settings *settings = ports->ports[site - 1].settings;

	return settings && settings->ttl == TTL_KEEP;
}

const struct port *ports_find(const struct ports *ports, uint32_t key)
{
	FOR_EACH_PORT(port, ports)
		if (key && port->key == key)
			return port;
	return NULL;
}

const struct port *ports_host(const struct ports *ports)
{
	FOR_EACH_PORT(port, ports)
		if (port_serves_this_machine(port))
			return port;
	return NULL;
}

static int program_for(const struct ports *ports, const struct port *port)
{
	return port->tc.point == BPF_TC_EGRESS ? ports->programs->program.out
					       : ports->programs->program.tc;
}

static void detach(struct ports *ports, struct port *port)
{
	if (!port->link.ifindex)
		return;
	port_detach_xdp(ports, port);
	/* The last of a link's two filters takes the qdisc with it. */
	FOR_EACH_PORT(other, ports)
		if (other->link.ifindex == port->link.ifindex)
			other->tc.made_qdisc |= port->tc.made_qdisc;
	if (port->attached && !ports->standby) {
		tc_hook_detach(&port->tc, ports->netlink);
		alterations_undo(ports->netlink, &port->link, &port->alterations);
	}
	bpf_map_delete_elem(ports->programs->map.links, &port->key);
	*port = (struct port){ .settings = port->settings, .site = port->site };
}

void ports_detach(struct ports *ports)
{
	FOR_EACH_PORT(port, ports)
		detach(ports, port);
}

static const struct interface_settings *find_settings(const struct ports *ports, const char *name)
{
	FOR_EACH(interface, &ports->settings->interfaces)
		if (strcmp(interface->name, name) == 0)
			return interface;
	return NULL;
}

const struct interface_settings *ports_settings_for(const struct ports *ports,
						    const struct port *port)
{
	return find_settings(ports, port->settings ? port->settings->name : port->link.name);
}

static struct port *free_port(struct ports *ports)
{
	FOR_EACH_PORT(port, ports)
		if (!port->settings && !port->link.ifindex)
			return port;
	return NULL;
}

static void give_port(struct ports *ports, const struct interface_settings *settings)
{
	struct port *port = ports->ports;

	FOR_EACH_PORT(taken, ports)
		if (taken->settings == settings)
			return;
	for (; !free_port(ports); port++)
		if (!port->settings)
			detach(ports, port);
	*free_port(ports) = (struct port){ settings };
}

void ports_configure(struct ports *ports)
{
	FOR_EACH_PORT(port, ports) {
		port->settings = ports_settings_for(ports, port);
		if (port->key & LINK_STACK && !port->settings)
			detach(ports, port);
	}
	FOR_EACH(settings, &ports->settings->interfaces)
		give_port(ports, settings);
	FOR_EACH_PORT(port, ports)
		port->site = port->settings && port->settings->sides & SIDE_SITE
				     ? (uint32_t)(port - ports->ports) + 1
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
static const struct link *link_for(const struct ports *ports, const struct port *port,
				   const struct links *links, const struct found_links *found)
{
	const struct link *named =
		port->settings ? links_find_named(links, port->settings->name) : NULL;
	const struct link *same = links_find(links, port->link.ifindex);

	if (port_is_transparent(port))
		return links_find(links, found->transparent);
	if (named || !same || find_settings(ports, same->name))
		return named;
	return port->settings || is_listed(&found->cores, same->ifindex) ? same : NULL;
}

static bool refuse(struct port *port, struct text reason)
{
	if (strcmp(port->reason.text, reason.text) != 0)
		log_error("%s: %s", port_name(port), reason.text);
	port->reason = reason;
	return false;
}

static void inherit_alterations(struct ports *ports, struct port *port)
{
	for (uint32_t i = ports->inherited.count; i--;) {
		if (ports->inherited.items[i].ifindex != port->key)
			continue;
		port->alterations = ports->inherited.items[i].alterations;
		ARRAY_REMOVE(&ports->inherited, i);
	}
}

static bool can_be_transparent(const struct ports *ports, struct port *port)
{
	const struct interface_settings *other = find_settings(ports, port->link.name);
	const char *obstacle = NULL;

	if (port->link.framing != FRAMING_ETHERNET)
		obstacle = "it is not Ethernet; name another link with interface in [host]";
	else if (other && other->sides & SIDE_SITE)
		obstacle = "it is a site link; name another with interface in [host]";
	else if (!tc_has_egress(ports->netlink, port->link.ifindex))
		obstacle = "it has an ingress qdisc; replace that with clsact";
	return !obstacle || refuse(port, text_format("[host] cannot use it, as %s", obstacle));
}

static bool attach(struct ports *ports, struct port *port, const struct links *links)
{
	const struct link *link = &port->link;
	const struct link *master = links_find(links, link->master);
	int result;

	if (port_is_transparent(port) && !can_be_transparent(ports, port))
		return false;
	if (link->framing != FRAMING_ETHERNET && (port->site || link->framing != FRAMING_NONE))
		return refuse(port, text_format("a %s link must be Ethernet%s",
						port->site ? "site" : "core",
						port->site ? "" : " or plain IP"));
	if (master && (link_is(master, "bridge") || link_is(master, "bond")))
		return refuse(port,
			      text_format("it is a port of %s; configure [interface %s] instead",
					  master->name, master->name));
	port->tc = (struct tc_hook){ link->ifindex,
				     port_is_transparent(port) ? BPF_TC_EGRESS : BPF_TC_INGRESS,
				     ports->settings->tc_priority };
	inherit_alterations(ports, port);
	result = ports->standby ? 0 : tc_hook_attach(&port->tc, program_for(ports, port));
	if (result)
		return refuse(port,
			      text_format("cannot attach a TC filter (%s): %s", strerror(-result),
					  result == -EINVAL
						  ? "choose a free tc-priority in [xtr]"
						  : "the kernel needs sch_ingress and cls_bpf"));
	port->attached = true;
	port->generation = ++ports->generations;
	return true;
}

static bool publish(const struct ports *ports, struct port *port)
{
	struct link_value value = {
		.site = (uint8_t)port->site,
		.core = port->core,
		.instance = port->settings ? port->settings->instance : 0,
		.ethernet = port->link.framing == FRAMING_ETHERNET,
		.host = port_is_host(port),
		.transparent = port_is_transparent(port),
		.link_local = port->settings && port->settings->carries_link_local,
		.keep_ttl = port->site && site_keeps_ttl(ports, port->site),
		.pim = port->settings && port->settings->pim,
	};
	int result;

	memcpy(value.mac, port->link.mac, sizeof(value.mac));
	result = bpf_map_update_elem(ports->programs->map.links, &port->key, &value, BPF_ANY);
	return !result ||
	       refuse(port, text_format("cannot update the links map: %s", strerror(-result)));
}

static bool follow(struct ports *ports, struct port *port, const struct link *link,
		   const struct links *links, const ifindex_list_t *cores)
{
	if (!link) {
		/* One that [host] does not name comes with our RLOC, whose lack is logged. */
		if (port->settings && !*port->reason.text &&
		    (!port_is_transparent(port) || *port->settings->real_name))
			log_warning("%s: no such link; waiting for it to appear", port_name(port));
		port->reason = text_format("no such link");
		return true;
	}
	port->link = *link;
	port->key = link->ifindex | (port_is_transparent(port) ? LINK_STACK : 0);
	port->core = is_listed(cores, port->key) ||
		     (port->settings && port->settings->sides & SIDE_CORE);
	port->rp_filter = link_rp_filter(link);
	if (!publish(ports, port) || (!port->attached && !attach(ports, port, links)))
		return false;
	if (port_is_host(port) && links_find(links, link->lower))
		memcpy(port->host_mac, links_find(links, link->lower)->mac, sizeof(port->host_mac));
	if (port->site && !port_is_transparent(port))
		alterations_open_site(ports->netlink, link, &port->alterations);
	return true;
}

static bool keep_filter(const struct ports *ports, struct port *port)
{
	if (!port->attached || ports->standby || tc_hook_is_attached(&port->tc))
		return true;
	log_warning("%s: our TC filter was removed; attaching it again", port_name(port));
	return !tc_hook_attach(&port->tc, program_for(ports, port));
}

void ports_go_live(struct ports *ports)
{
	ports->standby = false;
	/* One that fails is tried again, and explained, by the next update. */
	FOR_EACH_PORT(port, ports) {
		if (port->attached)
			port->attached = !tc_hook_attach(&port->tc, program_for(ports, port));
		port_put_xdp_live(ports, port);
	}
}

bool ports_update(struct ports *ports, const struct links *links, const struct found_links *found)
{
	const ifindex_list_t *cores = &found->cores;
	const struct link *targets[LINKS_MAX];
	bool ok = true;

	for (uint32_t i = 0; i < LINKS_MAX; i++) {
		struct port *port = &ports->ports[i];

		targets[i] = link_for(ports, port, links, found);
		if (!targets[i] || targets[i]->ifindex != port->link.ifindex ||
		    !keep_filter(ports, port))
			detach(ports, port);
	}
	for (uint32_t i = 0; i < LINKS_MAX; i++)
		ok &= follow(ports, &ports->ports[i], targets[i], links, cores);
	FOR_EACH(ifindex, cores)
		if (!ports_find(ports, *ifindex) && free_port(ports))
			ok &= follow(ports, free_port(ports), links_find(links, *ifindex), links,
				     cores);
	return ports_choose_xdp(ports, links) && ok;
}

bool ports_are_intact(const struct ports *ports)
{
	FOR_EACH_PORT(port, ports)
		if (port->attached && !ports->standby && !tc_hook_is_attached(&port->tc))
			return false;
	return true;
}
