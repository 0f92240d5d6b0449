/* What the datapath is told by its configuration. */
#pragma once

#include <net/if.h>

#include "base/address.h"
#include "base/instant.h"

enum datapath_mode {
	DATAPATH_AUTO,
	DATAPATH_XDP,
	DATAPATH_TC,
};

enum side {
	SIDE_SITE = 1 << 0,
	SIDE_CORE = 1 << 1,
};

enum ttl_policy {
	TTL_DECREMENT,
	TTL_KEEP,
};

struct interface_settings {
	char name[IFNAMSIZ];
	uint32_t sides;
	prefix_list_t prefixes;
	prefix_list_t dynamic_sources;
	prefix_list_t underlay_groups;
	uint32_t instance;
	enum ttl_policy ttl;
	uint32_t xdp_burst; /* 0: by the link's transmit ring */
	uint32_t pim;
	uint32_t dr_priority;
	bool is_host; /* made from [host], for the far end of its device */
};

#define HOST_DEVICE "lispcast0"
#define HOST_FAR_END "lchost0"

struct host_settings {
	prefix_list_t addresses; /* each with the length of its subnet; none without [host] */
	prefix_list_t routes;
	uint32_t instance;
};

struct datapath_settings {
	enum datapath_mode mode;
	ARRAY(struct interface_settings) interfaces;
	struct host_settings host;
	prefix_list_t accept_from;
	duration_t survival_time;
	duration_t path_mtu_timeout;
	uint32_t unicast;
	uint32_t max_eids;
	uint32_t outer_ttl;
	uint32_t core_mtu;
	uint32_t miss_rate;
	uint32_t slow_path_rate;
	uint32_t tc_priority;
	uint32_t max_streams;
	uint32_t max_lists;
	uint32_t max_copies;
	uint32_t max_rlocs;
};
