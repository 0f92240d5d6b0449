#include "daemon/gateway.h"

#include <errno.h>
#include <linux/capability.h>
#include <malloc.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "daemon/rescan.h"

/* Netlink events come in bursts. In a storm, rescans take at most a tenth of our time. */
#define RESCAN_DELAY_MIN (5 * MILLISECOND)
#define RESCAN_DELAY_FACTOR 10

#define POLL_INTERVAL SECOND
/* Streams that change all the time must not put a takeover off for ever. */
#define TAKEOVER_TIME_MAX (10 * SECOND)

bool gateway_has_privileges(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {};

	syscall(SYS_capget, &header, sets);
#define HAS(capability) (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability))
	if (HAS(CAP_NET_ADMIN) && HAS(CAP_NET_RAW) &&
	    (HAS(CAP_SYS_ADMIN) || (HAS(CAP_BPF) && HAS(CAP_PERFMON))))
		return true;
#undef HAS
	log_error(
		"the xtr role lacks privileges: run as root, or grant CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON");
	return false;
}

static void adopt_rlocs(struct gateway *gateway, const address_list_t *rlocs, struct instant now)
{
	const address_list_t *before = &gateway->xtr.identity.rlocs;

	FOR_EACH(rloc, rlocs)
		if (!address_list_has(before, rloc))
			log_info("our RLOC is %s", address_text(rloc).text);
	if (!rlocs->count && (before->count || !gateway->serving) &&
	    (gateway->config->rlocs.count || any_server_has_address(&gateway->config->xtr)))
		log_warning("waiting for an RLOC: %s",
			    gateway->config->rlocs.count
				    ? "no link has the address that rloc in [node] gives"
				    : "add a route to the Map-Server, or set rloc in [node]");
	datapath_set_rlocs(&gateway->datapath, rlocs);
	xtr_set_rlocs(&gateway->xtr, rlocs, now);
}

static bool rescan(struct gateway *gateway, struct instant now)
{
	struct datapath *datapath = &gateway->datapath;
	const int result = gateway->unread & CHANGE_OF_LINKS
				   ? links_load(&datapath->links, &datapath->netlink)
				   : 0;
	site_prefix_list_t prefixes;
	eid_list_t host_entries;
	address_list_t rlocs;
	struct found_links found;
	bool ok;

	if (result) {
		world_complain(&gateway->loop->world, COUNTER_KERNEL_FAILED, now,
			       "cannot read the links, and will try again: %s", strerror(-result));
		return true;
	}
	gateway->unread = 0;
	rlocs = rescan_rlocs(gateway->config, datapath);
	found = rescan_links(gateway->config, datapath, &rlocs);
	ok = datapath_follow_links(datapath, &found);
	prefixes = rescan_prefixes(gateway->config, datapath);
	xtr_set_prefixes(&gateway->xtr, &prefixes, now);
	host_entries = rescan_host_entries(datapath);
	xtr_set_host_entries(&gateway->xtr, &host_entries, now);
	adopt_rlocs(gateway, &rlocs, now);
	datapath_follow_routes(datapath);
	FOR_EACH_IFACE(iface, &datapath->ifaces)
		if (iface->vif && !iface_is_transparent(iface))
			site_link_update(&gateway->site_links[iface->vif - 1], gateway->loop,
					 datapath, now);
	site_lan_update(&gateway->site_lan, gateway->site_links, now);
	underlay_joins_update(&gateway->underlay_joins, now);
	host_members_read(&gateway->host_members, now);
	if (gateway->xtr.forwarding.journal)
		gateway->xtr.forwarding.journal->links_changed(gateway->xtr.forwarding.journal);
	ARRAY_CLEAR(&rlocs);
	ARRAY_CLEAR(&found.cores);
	ARRAY_CLEAR(&prefixes);
	ARRAY_CLEAR(&host_entries);
	return ok;
}

static void on_rescan_due(struct timer *timer, struct instant now)
{
	struct gateway *gateway = container_of(timer, struct gateway, rescan_timer);

	rescan(gateway, now);
	gateway->rescan_cost = instant_between(now, clock_now());
}

static void on_kernel_change(struct monitor *monitor, enum kernel_change change, struct instant now)
{
	struct gateway *gateway = container_of(monitor, struct gateway, monitor);
	const duration_t delay = MIN(RESCAN_DELAY_FACTOR * gateway->rescan_cost, POLL_INTERVAL / 4);

	gateway->unread |= change;
	timer_hasten(&gateway->loop->world.schedule, &gateway->rescan_timer,
		     instant_add(now, MAX(delay, RESCAN_DELAY_MIN)));
}

static void on_neighbour(struct monitor *monitor, const struct neighbour *neighbour,
			 UNUSED struct instant now)
{
	datapath_receive_neighbour(&container_of(monitor, struct gateway, monitor)->datapath,
				   neighbour);
}

/*
 * Some changes bring no netlink event: the removal of our filter, a change to IPv6 forwarding and,
 * on old kernels, a change to the XDP program of a veth's peer.
 */
static void poll_for_changes(struct timer *timer, struct instant now)
{
	struct gateway *gateway = container_of(timer, struct gateway, poll_timer);
	const struct datapath *datapath = &gateway->datapath;

	if (gateway->unread || gateway->site_pim.lacks_a_socket ||
	    !ifaces_are_intact(&datapath->ifaces) || !filtered_is_intact(&datapath->filtered) ||
	    (!datapath->netdev.family && datapath->settings->mode == DATAPATH_XDP))
		on_kernel_change(&gateway->monitor, CHANGE_OF_LINKS, now);
	lan_poll(&gateway->site_lan.lan, now);
	timer_start(&gateway->loop->world.schedule, timer, instant_add(now, POLL_INTERVAL));
}

static void try_takeover(struct timer *timer, struct instant now)
{
	struct gateway *gateway = container_of(timer, struct gateway, takeover_timer);

	if (!datapath_is_in_step(&gateway->datapath) &&
	    instant_before(now, gateway->takeover_deadline)) {
		timer_start(&gateway->loop->world.schedule, timer, instant_add(now, MILLISECOND));
		return;
	}
	datapath_go_live(&gateway->datapath, now);
	xtr_offer_as_rtr(&gateway->xtr, now);
	on_kernel_change(&gateway->monitor, CHANGE_OF_LINKS, now);
}

void gateway_take_over(struct gateway *gateway, duration_t patience, struct instant now)
{
	if (!gateway->datapath.ifaces.standby)
		return;
	gateway->takeover_deadline = instant_add(now, patience + TAKEOVER_TIME_MAX);
	timer_start(&gateway->loop->world.schedule, &gateway->takeover_timer,
		    instant_add(now, patience));
}

static void close_vif(struct gateway *gateway, uint32_t vif, struct instant now)
{
	ARRAY(struct sg) joined = {};

	site_link_close(&gateway->site_links[vif - 1], now);
	TABLE_FOR_EACH(entry, gateway->xtr.forwarding.entries)
		if (entry->wanted[ORIGIN_STATIC] & vif_bit(vif))
			ARRAY_APPEND(&joined, entry->key);
	FOR_EACH(sg, &joined)
		xtr_set_interest(&gateway->xtr, sg, vif, ORIGIN_STATIC, INTEREST_NONE, now);
	ARRAY_CLEAR(&joined);
}

void gateway_reconfigure(struct gateway *gateway, const struct config *before, struct instant now)
{
	xtr_reconfigure(&gateway->xtr, &before->xtr, now);
	FOR_EACH_IFACE(iface, &gateway->datapath.ifaces) {
		const struct interface_settings *fresh =
			ifaces_settings_for(&gateway->datapath.ifaces, iface);

		if (iface->vif && (!fresh || !(fresh->sides & SIDE_SITE) ||
				   fresh->instance != iface->settings->instance))
			close_vif(gateway, iface->vif, now);
	}
	overlay_pim_reconfigure(&gateway->overlay_pim, now);
	datapath_reconfigure(&gateway->datapath, &before->datapath);
	gateway->unread |= CHANGE_OF_LINKS;
	rescan(gateway, now);
}

static void on_underlay_changed(struct underlay *underlay, struct instant now)
{
	underlay_joins_update(&container_of(underlay, struct gateway, xtr.underlay)->underlay_joins,
			      now);
}

static void on_group_uses_changed(struct overlay_pim *overlay_pim, struct instant now)
{
	underlay_joins_update(
		&container_of(overlay_pim, struct gateway, overlay_pim)->underlay_joins, now);
}

static bool start(struct gateway *gateway, const saved_link_list_t *inherited)
{
	struct datapath *datapath = &gateway->datapath;
	int result;

	site_pim_init(&gateway->site_pim, datapath, &gateway->config->pim);
	site_lan_init(&gateway->site_lan, &gateway->site_pim);
	host_members_init(&gateway->host_members, datapath, &gateway->config->membership);
	gateway->xtr.underlay.changed = on_underlay_changed;
	for (uint32_t i = 0; i < LINKS_MAX; i++)
		site_link_init(&gateway->site_links[i], &datapath->ifaces.ifaces[i], &gateway->xtr,
			       &gateway->config->membership);
	if (datapath->ifaces.standby)
		FOR_EACH(link, inherited)
			ARRAY_APPEND(&datapath->ifaces.inherited, *link);
	result = monitor_open(&gateway->monitor, gateway->loop, &datapath->netdev);
	if (result) {
		log_error("cannot follow netlink: %s", strerror(-result));
		return false;
	}
	/* To give up in standby would end the streams on the links that do work. */
	if (!rescan(gateway, clock_now()) && !datapath->ifaces.standby)
		return false;
	if (!datapath->ifaces.standby)
		xtr_offer_as_rtr(&gateway->xtr, clock_now());
	/* Loading has left megabytes of BTF and instructions on the heap. */
	malloc_trim(0);
	poll_for_changes(&gateway->poll_timer, clock_now());
	return true;
}

struct gateway *gateway_open(const struct config *config, struct loop *loop,
			     const struct identity *identity, struct control_port *control_port,
			     const saved_link_list_t *inherited)
{
	struct gateway *gateway = NEW(struct gateway);
	struct datapath *datapath = &gateway->datapath;

	gateway->config = config;
	gateway->loop = loop;
	monitor_init(&gateway->monitor, on_kernel_change, on_neighbour);
	gateway->rescan_timer.fire = on_rescan_due;
	gateway->poll_timer.fire = poll_for_changes;
	gateway->takeover_timer.fire = try_takeover;
	gateway->unread = CHANGE_OF_LINKS;
	underlay_joins_init(&gateway->underlay_joins, datapath, &gateway->overlay_pim);
	xtr_init(&gateway->xtr, identity, &datapath->streams.observer, &datapath->traffic);
	overlay_pim_init(&gateway->overlay_pim, &gateway->xtr, &config->overlay_pim, &config->pim);
	gateway->overlay_pim.group_uses_changed = on_group_uses_changed;
	gateway->serving =
		data_port_open(&gateway->data_port, loop, datapath, control_port) &&
		icmp_port_open(&gateway->icmp_port, loop, datapath) &&
		datapath_open(datapath, &config->datapath, loop, &gateway->xtr, config->pin_dir) &&
		start(gateway, inherited);
	if (gateway->serving)
		return gateway;
	gateway_close(gateway);
	return NULL;
}

void gateway_close(struct gateway *gateway)
{
	if (!gateway)
		return;
	timer_stop(&gateway->loop->world.schedule, &gateway->rescan_timer);
	timer_stop(&gateway->loop->world.schedule, &gateway->poll_timer);
	timer_stop(&gateway->loop->world.schedule, &gateway->takeover_timer);
	monitor_close(&gateway->monitor);
	site_lan_close(&gateway->site_lan, clock_now());
	for (size_t i = 0; i < LENGTH_OF(gateway->site_links); i++)
		site_link_close(&gateway->site_links[i], clock_now());
	host_members_clear(&gateway->host_members);
	overlay_pim_clear(&gateway->overlay_pim);
	xtr_clear(&gateway->xtr);
	underlay_joins_close(&gateway->underlay_joins);
	if (gateway->datapath.loop)
		datapath_close(&gateway->datapath);
	icmp_port_close(&gateway->icmp_port);
	data_port_close(&gateway->data_port);
	free(gateway);
}
