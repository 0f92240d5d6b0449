#include "datapath/datapath.h"

#include <errno.h>

#include "datapath/stale_state.h"
#include "maps/relayed.h"

/* After a crash, unicast for a new destination goes to the dead daemon for this long. */
#define ATTENDED_TIME (500 * MILLISECOND)
/* The last daemon's detour gets this long to run empty. */
#define DRAIN_TIME (250 * MILLISECOND)

static void refresh_lists(struct datapath *datapath)
{
	if (datapath->has_new_prefixes)
		filtered_follow_routes(&datapath->filtered);
	datapath->has_new_prefixes = false;
	lists_refresh(&datapath->lists);
	eids_write_all(&datapath->eids);
	devmaps_work(&datapath->lists.devmaps);
}

static uint64_t nanoseconds_after(struct instant now, duration_t span)
{
	return (uint64_t)instant_add(now, span).microseconds * 1000;
}

static void refresh_liveness(struct timer *timer, struct instant now)
{
	struct datapath *datapath = container_of(timer, struct datapath, liveness_timer);

	timer_start(&datapath->loop->world.schedule, timer, instant_add(now, ATTENDED_TIME / 2));
	datapath->programs.settings->forward_until_ns =
		nanoseconds_after(now, MIN(datapath->settings->survival_time,
					   datapath->lease ?: datapath->settings->survival_time));
	datapath->programs.settings->attended_until_ns = nanoseconds_after(now, ATTENDED_TIME);
}

static void each_second(struct timer *timer, struct instant now)
{
	struct datapath *datapath = container_of(timer, struct datapath, second_timer);

	if (adjacencies_retry(&datapath->adjacencies, now) || datapath->lists.outdated)
		refresh_lists(datapath);
	sender_maps_forget_recent(&datapath->sender_maps);
	streams_retry_refused(&datapath->streams);
	detour_age_backlogs(&datapath->detour, datapath->xtr->identity.settings->hold_time);
	programs_expire_tails(&datapath->programs, now);
	eids_read_meters(&datapath->eids, now);
	timer_start(&datapath->loop->world.schedule, timer, instant_add(now, SECOND));
}

static void sweep(struct timer *timer, UNUSED struct instant now)
{
	struct datapath *datapath = container_of(timer, struct datapath, stale_state_timer);

	stale_state_remove(&datapath->ifaces, &datapath->detour, &datapath->links);
	host_sweep_routes(&datapath->host);
	filtered_sweep(&datapath->filtered);
}

static void sweep_after_draining(struct datapath *datapath, struct instant now)
{
	datapath->filtered.is_draining = true;
	timer_start(&datapath->loop->world.schedule, &datapath->stale_state_timer,
		    instant_add(now, DRAIN_TIME));
}

static void warn_of_bypass(const struct datapath *datapath)
{
	const struct firewall_finding finding = filtered_examine(&datapath->filtered);

	if (finding.cure && datapath->settings->unicast == UNICAST_YES)
		log_warning("%s; %s", finding.detail, finding.cure);
}

static void choose_again(struct timer *timer, UNUSED struct instant now)
{
	struct datapath *datapath = container_of(timer, struct datapath, choice_timer);
	const struct instant began = clock_now();
	const uint32_t changed = lists_choose_again(&datapath->lists);

	refresh_lists(datapath);
	if (changed)
		log_info("probes have changed the RLOCs of %u lists, in %.1f ms", changed,
			 (double)instant_between(began, clock_now()) / MILLISECOND);
}

/* This writes the RTR's settings, which only a restart can change. */
static void publish_roles(struct datapath *datapath)
{
	const struct rtr_settings *rtr = &datapath->xtr->identity.settings->rtr;
	const int relayed = datapath->programs.map.relayed;

	datapath->programs.settings->rtr_level =
		rtr->offer.groups.count ? (uint8_t)(rtr->offer.level + 1) : 0;
	datapath_check(
		datapath,
		prefix_map_update(relayed, rtr->instance, &(prefix_list_t){}, &rtr->offer.sources)
			?: prefix_map_update(relayed, rtr->instance | RELAYED_GROUPS,
					     &(prefix_list_t){}, &rtr->offer.groups),
		"relayed");
}

static bool open_detour(struct datapath *datapath)
{
	const int result = detour_open(&datapath->detour, datapath->loop, &datapath->netlink,
				       &datapath->programs);

	datapath->programs.settings->detour_entry_ifindex = datapath->detour.entry_ifindex;
	datapath->programs.settings->detour_exit_ifindex = datapath->detour.exit_ifindex;
	if (result)
		log_error(
			"cannot set up the link %s (%s): the kernel needs veth, sch_ingress, cls_bpf and packet sockets",
			datapath->detour.name.text, strerror(-result));
	return !result;
}

void datapath_reconfigure(struct datapath *datapath, const struct datapath_settings *before)
{
	const struct datapath_settings *settings = datapath->settings;
	struct settings_value *value = datapath->programs.settings;

	sender_maps_write_policy(&datapath->sender_maps);
	value->miss_interval_ns = 1000000000 / settings->miss_rate;
	value->outer_ttl = (uint8_t)settings->outer_ttl;
	/* Unicast that is flowing changes its way only once the new way is ready. */
	if (!value->unicast)
		value->filters_unicast = true;
	value->unicast = settings->unicast;
	ifaces_configure(&datapath->ifaces);
	warn_of_bypass(datapath);
	if (before->unicast == UNICAST_FILTERED && !datapath->ifaces.standby)
		sweep_after_draining(datapath, clock_now());
	forwarding_announce_all(&datapath->xtr->forwarding);
	if (!(ARRAY_EQUAL(&before->host.routes, &settings->host.routes) &&
	      ARRAY_EQUAL(&before->host.addresses, &settings->host.addresses)) &&
	    !datapath->ifaces.standby)
		host_sweep_routes(&datapath->host);
}

static bool load(struct datapath *datapath)
{
	/* A kernel with no netdev family cannot redirect a frame of several buffers either. */
	const int result = programs_load(&datapath->programs, datapath->settings, &datapath->pins,
					 datapath->netdev.family);

	if (result == -EPERM)
		log_error(
			"the kernel does not let us load BPF programs: run as root, outside any user namespace");
	else if (result == -ENOMEM || result == -E2BIG)
		log_error(
			"there is no memory for the BPF maps: lower max-streams and max-copies in [xtr]");
	else if (result)
		log_error(
			"the kernel refuses our BPF programs (%s): they need Linux 6.1 or later; log-level = debug shows why",
			strerror(-result));
	return !result;
}

bool datapath_open(struct datapath *datapath, const struct datapath_settings *settings,
		   struct loop *loop, struct xtr *xtr, const char *pin_dir)
{
	int result;

	*datapath = (struct datapath){
		.settings = settings,
		.loop = loop,
		.xtr = xtr,
		.sender_maps = { .senders = &xtr->senders, .programs = &datapath->programs },
		.choice_timer.fire = choose_again,
		.liveness_timer.fire = refresh_liveness,
		.second_timer.fire = each_second,
		.stale_state_timer.fire = sweep,
	};
	datapath_serve_misses(datapath);
	host_init(&datapath->host, &settings->host, &datapath->netlink, &datapath->programs);
	ifaces_init(&datapath->ifaces, settings, &datapath->programs, &datapath->netlink,
		    &datapath->netdev, &datapath->pins);
	filtered_init(&datapath->filtered, &datapath->ifaces, &datapath->links, &xtr->forwarding);
	adjacencies_init(&datapath->adjacencies, &loop->world, &datapath->ifaces, &datapath->links,
			 &xtr->identity.rlocs);
	lists_init(&datapath->lists, &datapath->adjacencies, &xtr->prober);
	eids_init(&datapath->eids, xtr, &datapath->lists, &datapath->host);
	streams_init(&datapath->streams, &xtr->forwarding, &datapath->lists);
	netdev_open(&datapath->netdev);
	result = netlink_open(&datapath->netlink, NETLINK_ROUTE)
			 ?: links_load(&datapath->links, &datapath->netlink) ?: lists_open(&datapath->lists, loop);
	if (result)
		log_error("cannot open netlink or start a thread: %s", strerror(-result));
	pins_open(&datapath->pins, pin_dir);
	if (result || !load(datapath) || !open_detour(datapath))
		return false;

	publish_roles(datapath);
	datapath_reconfigure(datapath, &(struct datapath_settings){});
	timer_start(&loop->world.schedule, &datapath->second_timer, LONG_AGO);
	if (!stale_state_exists(&datapath->links))
		datapath_go_live(datapath, clock_now());
	return true;
}

bool datapath_is_in_step(const struct datapath *datapath)
{
	return TAILQ_EMPTY(&datapath->streams.changed) && !datapath->lists.devmaps.busy;
}

void datapath_go_live(struct datapath *datapath, struct instant now)
{
	refresh_liveness(&datapath->liveness_timer, now);
	ifaces_go_live(&datapath->ifaces);
	/* The far ends come last, as only the old maps are sure to know the old programs' packets.
	 */
	filtered_follow_links(&datapath->filtered);
	programs_pin(&datapath->programs, &datapath->pins);
	sweep_after_draining(datapath, now);
}

void datapath_leave_unattended(struct datapath *datapath)
{
	timer_stop(&datapath->loop->world.schedule, &datapath->liveness_timer);
	datapath->programs.settings->attended_until_ns = 0;
}

void datapath_forward_for(struct datapath *datapath, duration_t span, struct instant now)
{
	datapath_leave_unattended(datapath);
	datapath->programs.settings->forward_until_ns = nanoseconds_after(now, span);
}

void datapath_close(struct datapath *datapath)
{
	const bool live = !datapath->ifaces.standby;

	timer_stop(&datapath->loop->world.schedule, &datapath->liveness_timer);
	timer_stop(&datapath->loop->world.schedule, &datapath->second_timer);
	timer_stop(&datapath->loop->world.schedule, &datapath->stale_state_timer);
	timer_stop(&datapath->loop->world.schedule, &datapath->choice_timer);
	ifaces_detach(&datapath->ifaces);
	if (live) {
		datapath->pins.ours.count = 0;
		stale_state_remove(&datapath->ifaces, &datapath->detour, &datapath->links);
		programs_unpin_maps(&datapath->pins);
		host_delete_device(&datapath->netlink, &datapath->links);
		filtered_remove(&datapath->filtered);
	}
	ARRAY_CLEAR(&datapath->ifaces.inherited);
	ARRAY_CLEAR(&datapath->own_rlocs);
	ARRAY_CLEAR(&datapath->destinations);
	ARRAY_CLEAR(&datapath->prefixes);
	ARRAY_CLEAR(&datapath->broadcasts.list);
	pins_close(&datapath->pins);
	filtered_clear(&datapath->filtered);
	host_clear(&datapath->host);
	sender_maps_clear(&datapath->sender_maps);
	eids_clear(&datapath->eids);
	detour_close(&datapath->detour);
	streams_clear(&datapath->streams);
	lists_close(&datapath->lists);
	adjacencies_clear(&datapath->adjacencies);
	programs_unload(&datapath->programs);
	links_clear(&datapath->links);
	netdev_close(&datapath->netdev);
	netlink_close(&datapath->netlink);
}

static uint32_t narrowest_core(const struct datapath *datapath, const ifindex_list_t *cores)
{
	uint32_t mtu = datapath->settings->core_mtu ?: UINT32_MAX;

	FOR_EACH(link, &datapath->links.links) {
		bool core = false;

		FOR_EACH(ifindex, cores)
			core |= *ifindex == link->ifindex;
		FOR_EACH(interface, &datapath->settings->interfaces)
			core |= interface->sides & SIDE_CORE &&
				strcmp(interface->name, link->name) == 0;
		mtu = core ? MIN(mtu, link->mtu) : mtu;
	}
	return mtu == UINT32_MAX ? 0 : mtu;
}

bool datapath_follow_links(struct datapath *datapath, const struct found_links *found)
{
	bool ok;

	if (!detour_is_intact(&datapath->detour, &datapath->links)) {
		log_warning("the link %s is ours and must stay up; making it anew",
			    datapath->detour.name.text);
		detour_close(&datapath->detour);
		open_detour(datapath);
	}
	/* The first step makes the device, and the second brings it up. */
	for (uint32_t step = 0; step < 2 && host_follow(&datapath->host, &datapath->links,
							narrowest_core(datapath, &found->cores));
	     step++)
		links_load(&datapath->links, &datapath->netlink);
	for (uint32_t step = 0; step < 2 && filtered_follow_links(&datapath->filtered); step++)
		links_load(&datapath->links, &datapath->netlink);
	ok = ifaces_update(&datapath->ifaces, &datapath->links, found);
	datapath_write_host(datapath);
	return ok;
}

void datapath_follow_routes(struct datapath *datapath)
{
	detour_remove_routes(&datapath->detour);
	filtered_follow_routes(&datapath->filtered);
	datapath->has_new_prefixes = false;
	adjacencies_resolve_all(&datapath->adjacencies);
	refresh_lists(datapath);
}

void datapath_receive_neighbour(struct datapath *datapath, const struct neighbour *neighbour)
{
	if (adjacencies_receive_neighbour(&datapath->adjacencies, neighbour))
		refresh_lists(datapath);
}

void datapath_set_path_mtu(struct datapath *datapath, const struct address *rloc, uint32_t mtu,
			   struct instant until)
{
	if (adjacencies_set_path_mtu(&datapath->adjacencies, rloc, mtu, until))
		refresh_lists(datapath);
}

uint64_t datapath_reason_count(const struct datapath *datapath, enum reason reason)
{
	uint64_t count;

	programs_sum(&datapath->programs, datapath->programs.map.reasons, &reason, &count,
		     sizeof(count));
	return count;
}
