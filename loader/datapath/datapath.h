/*
 * Turns the forwarding table into BPF maps, and keeps them true to the machine:
 *
 *     streams -> lists -> outputs -> ports, routes and neighbours
 *        eids ->       -> shapes
 *
 * A daemon that follows another starts in standby. It fills maps of its own while the old programs
 * go on forwarding, and then takes the hooks over. So the two need not share a layout.
 */
#pragma once

#include "datapath/detour.h"
#include "datapath/eids.h"
#include "datapath/streams.h"
#include "os/monitor.h"
#include "xtr/xtr.h"

/* PIM's look at what the programs report from a site link. */
struct miss_filter {
	/* False for a packet that was forwarded already. */
	bool (*admit)(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
		      struct reader packet, struct instant now);
	/* A packet has come in on a link that its route watches. */
	void (*wrong_interface)(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
				struct instant now);
};

struct report_listener {
	/* This machine has sent IGMP or MLD on the link of [host]. */
	void (*reported)(struct report_listener *listener, struct instant now);
};

struct datapath {
	const struct datapath_settings *settings;
	struct loop *loop;
	struct xtr *xtr;
	struct traffic traffic;
	struct miss_filter *filter;		 /* from site_pim_init() */
	struct report_listener *report_listener; /* from host_members_init() */
	duration_t lease; /* if not 0, forwarding outlives us by no more, since a twin takes over */
	struct netlink netlink;
	struct netdev netdev;
	struct links links;
	struct programs programs;
	struct pins pins;
	struct host host;
	struct detour detour;
	struct ifaces ifaces;
	struct adjacencies adjacencies;
	struct lists lists;
	struct streams streams;
	struct eids eids;
	address_list_t own_rlocs; /* these two are in the map of that name */
	address_list_t destinations;
	site_prefix_list_t prefixes; /* as in site_prefixes */
	struct written_prefixes broadcasts;
	struct timer liveness_timer;
	struct timer second_timer;
	struct timer stale_state_timer;
	struct timer choice_timer;
};

/*
 * The xTR is to be given &streams.observer and &traffic. False, with the cause logged, on failure;
 * datapath_close() follows either way, after xtr_clear().
 */
bool datapath_open(struct datapath *datapath, const struct datapath_settings *settings,
		   struct loop *loop, struct xtr *xtr, const char *pin_dir);
/* In standby it leaves the old programs forwarding. */
void datapath_close(struct datapath *datapath);
/* In misses.c. */
void datapath_serve_misses(struct datapath *datapath);

/* Forwards an IP packet as if it had been a miss on that link. */
void datapath_forward(struct datapath *datapath, const struct sg *sg, uint32_t vif,
		      struct reader packet, struct instant now);

/* Whether all that the forwarding table has is in the maps. */
bool datapath_is_in_step(const struct datapath *datapath);
void datapath_go_live(struct datapath *datapath, struct instant now);
/* For a daemon about to be replaced: the programs go on, and hand it no more unicast. */
void datapath_leave_unattended(struct datapath *datapath);
/* The same, and they stop after so long. */
void datapath_forward_for(struct datapath *datapath, duration_t span, struct instant now);
/* After its settings were overwritten, and while the old ones still exist. */
void datapath_reconfigure(struct datapath *datapath, const struct datapath_settings *before);

/* After `links` is reloaded. False, with the cause logged, if a link cannot be served. */
bool datapath_follow_links(struct datapath *datapath, const struct found_links *found);
void datapath_follow_routes(struct datapath *datapath);

/*
 * These five are in own_addresses.c.
 * A former RLOC is served while we have the address, since other sites change over later.
 */
void datapath_set_rlocs(struct datapath *datapath, const address_list_t *rlocs);
/* What else we decapsulate for. */
void datapath_set_destinations(struct datapath *datapath, const address_list_t *destinations);
void datapath_write_prefixes(struct datapath *datapath);
/* Tells the programs of the link of [host], and of its subnets that have a broadcast address. */
void datapath_write_host(struct datapath *datapath);
/* Those subnets, if broadcasts cross. The caller clears it. */
prefix_list_t datapath_host_subnets(const struct datapath *datapath);

void datapath_receive_neighbour(struct datapath *datapath, const struct neighbour *neighbour);
void datapath_receive_too_big(struct datapath *datapath, const struct address *rloc, uint32_t mtu,
			      struct instant now);

uint64_t datapath_reason_count(const struct datapath *datapath, enum reason reason);

/* Logs and counts a map update that has failed. */
static inline void datapath_check(struct datapath *datapath, int result, const char *map)
{
	if (result)
		world_complain(&datapath->loop->world, COUNTER_KERNEL_FAILED, clock_now(),
			       "cannot update the %s map: %s", map, strerror(-result));
}
