/*
 * The device of [host]: a veth pair, whose far end is a site link like any other.
 *
 *     applications -- lispcast0 ====== lchost0 -- lispcast_tc
 */
#pragma once

#include "datapath/programs.h"
#include "os/changes.h"
#include "os/links.h"

/* This says which of the machine's packets for a prefix go by the device. */
enum host_route {
	HOST_ROUTE_NONE,
	HOST_ROUTE_ALL,
	HOST_ROUTE_BY_SOURCE, /* only packets from our overlay addresses; the core takes the rest */
};

struct host {
	const struct host_settings *settings;
	struct netlink *netlink;
	const struct programs *programs;
	struct written_prefixes subnets;
	link_route_list_t learned; /* the routes back to sources */
	uint32_t ifindex;	   /* 0 without the device */
	uint32_t carrier_changes;
	int error; /* the last error that was logged */
};

void host_init(struct host *host, const struct host_settings *settings, struct netlink *netlink,
	       const struct programs *programs);
/* This makes the device as it should be, or removes it. It returns true if any link has changed. */
bool host_follow(struct host *host, const struct links *links, uint32_t core_mtu);
/* This removes the routes of an earlier run or configuration. */
void host_sweep_routes(const struct host *host);
void host_set_learned(struct host *host, const struct prefix *prefix, enum host_route route);
void host_clear(struct host *host);
void host_delete_device(struct netlink *netlink, const struct links *links);
