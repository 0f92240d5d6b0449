/*
 * The device of [host]: a veth pair, whose far end is a site link like any other.
 *
 *     applications -- lispcast0 ====== lchost0 -- lispcast_tc
 */
#pragma once

#include "datapath/programs.h"
#include "os/changes.h"
#include "os/links.h"

/* The owner sets the first three fields. */
struct host {
	const struct host_settings *settings;
	struct netlink *netlink;
	const struct programs *programs;
	prefix_list_t subnets; /* as in the map */
	prefix_list_t learned; /* the routes back to sources */
	uint32_t instance;
	uint32_t ifindex; /* 0 without the device */
	uint32_t carrier_changes;
	int error; /* the last that was logged */
};

/* Makes the device as it should be, or removes it. True if that has changed the links. */
bool host_follow(struct host *host, const struct links *links, uint32_t core_mtu);
/* Removes the routes of an earlier run or configuration. */
void host_sweep_routes(const struct host *host);
void host_set_learned(struct host *host, const struct prefix *prefix, bool routed);
void host_clear(struct host *host);
void host_delete_device(struct netlink *netlink, const struct links *links);
