/*
 * The datapath turns the forwarding table and the EID cache into BPF maps (maps/layout.h), and
 * keeps them true to the machine. `struct datapath` holds the tables below, each in files of its
 * name. A stream or an EID prefix points to shared replication lists. A list holds its adjacencies,
 * which have the headers for each copy (RFC 9300 §5), and a devmap if XDP serves it.
 *
 *     streams, eids -> lists -> adjacencies -> ifaces, and the kernel's routes and neighbours
 *                            -> devmaps
 *
 * programs.c loads the programs, pins.c pins them, and reasons.c names their counters. ifaces.c
 * attaches them, by iface.c, tc_hook.c, xdp_choice.c and alterations.c. detour.c carries packets to
 * the daemon, and misses.c hands them to the xTR. own_addresses.c writes our own addresses, and
 * sender_maps.c those of the senders that we accept. host.c and return_routes.c serve [host].
 * filtered.c serves unicast = filtered, by tunnel_links.c, tunnel_routes.c and site_forwarding.c.
 * settings.h has the configuration.
 *
 * A daemon that follows another starts in standby. It fills maps of its own while the old programs
 * go on forwarding, and then takes the hooks over, so the two need not share a layout.
 * stale_state.c then removes what the old daemon has left.
 */
#pragma once

#include "datapath/detour.h"
#include "datapath/eids.h"
#include "datapath/filtered.h"
#include "datapath/sender_maps.h"
#include "datapath/streams.h"
#include "os/monitor.h"
#include "xtr/xtr.h"

/* Through this filter PIM sees the packets that the programs report from a site link. */
struct miss_filter {
	/* This returns false for a packet that was forwarded already. */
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
	struct sender_observer sender_observer;
	struct miss_filter *filter;		 /* set by site_pim_init() */
	struct report_listener *report_listener; /* set by host_members_init() */
	/*
	 * With a lease, forwarding outlives the daemon by at most this time, since a twin then
	 * takes over. 0 means no lease.
	 */
	duration_t lease;
	struct netlink netlink;
	struct netdev netdev;
	struct links links;
	struct programs programs;
	struct pins pins;
	struct host host;
	struct filtered filtered;
	struct detour detour;
	struct ifaces ifaces;
	struct adjacencies adjacencies;
	struct lists lists;
	struct streams streams;
	struct eids eids;
	struct sender_maps sender_maps;
	/* The own_rlocs map holds the addresses of both these lists. */
	address_list_t own_rlocs;
	address_list_t destinations;
	site_prefix_list_t prefixes; /* what the site_prefixes map holds */
	bool has_new_prefixes;	     /* they have changed since `filtered` last followed them */
	struct written_prefixes broadcasts;
	struct timer liveness_timer;
	struct timer second_timer;
	struct timer stale_state_timer;
	struct timer choice_timer;
};

/*
 * Give &streams.observer and &traffic to the xTR. On failure this logs the cause and returns false.
 * Either way, call datapath_close() after xtr_clear().
 */
bool datapath_open(struct datapath *datapath, const struct datapath_settings *settings,
		   struct loop *loop, struct xtr *xtr, const char *pin_dir);
/* In standby this leaves the old programs forwarding. */
void datapath_close(struct datapath *datapath);
/* This connects the detour and the xTR's caches to each other. It is in misses.c. */
void datapath_serve_misses(struct datapath *datapath);

/* This forwards an IP packet as if it had been a miss on that vif. */
void datapath_forward(struct datapath *datapath, const struct sg *sg, uint32_t vif,
		      struct reader packet, struct instant now);

/* This says whether all that the forwarding table has is in the maps. */
bool datapath_is_in_step(const struct datapath *datapath);
void datapath_go_live(struct datapath *datapath, struct instant now);
/*
 * Call this when the daemon is about to be replaced. The programs go on forwarding, but hand it no
 * more unicast.
 */
void datapath_leave_unattended(struct datapath *datapath);
/* This leaves the programs unattended too, and makes them stop forwarding after `span`. */
void datapath_forward_for(struct datapath *datapath, duration_t span, struct instant now);
/* Call this after the settings have been overwritten, while the old settings still exist. */
void datapath_reconfigure(struct datapath *datapath, const struct datapath_settings *before);

/* Call this after `links` is reloaded. It logs why and returns false if a link is unusable. */
bool datapath_follow_links(struct datapath *datapath, const struct found_links *found);
void datapath_follow_routes(struct datapath *datapath);

/*
 * The next five functions are in own_addresses.c. A former RLOC is served for as long as we have
 * the address, since other sites change over later.
 */
void datapath_set_rlocs(struct datapath *datapath, const address_list_t *rlocs);
/* We also decapsulate for these outer destinations: underlay groups and a Receiver RLOC. */
void datapath_set_destinations(struct datapath *datapath, const address_list_t *destinations);
void datapath_write_prefixes(struct datapath *datapath);
/* This tells the programs of the link of [host], and of the broadcast addresses of its subnets. */
void datapath_write_host(struct datapath *datapath);
/*
 * This returns the subnets of [host] that have a broadcast address, or none if broadcasts do not
 * cross the tunnel. The caller clears the list.
 */
prefix_list_t datapath_host_subnets(const struct datapath *datapath);

void datapath_receive_neighbour(struct datapath *datapath, const struct neighbour *neighbour);
/* An MTU of 0 withdraws what was set before. */
void datapath_set_path_mtu(struct datapath *datapath, const struct address *rloc, uint32_t mtu,
			   struct instant until);

uint64_t datapath_reason_count(const struct datapath *datapath, enum reason reason);

/* This logs and counts a map update that has failed. */
static inline void datapath_check(struct datapath *datapath, int result, const char *map)
{
	if (result)
		world_complain(&datapath->loop->world, COUNTER_KERNEL_FAILED, clock_now(),
			       "cannot update the %s map: %s", map, strerror(-result));
}
