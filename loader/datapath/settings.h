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

enum unicast_mode {
	UNICAST_NO,
	UNICAST_YES,
	UNICAST_FILTERED, /* by way of the kernel's forwarding, and so of netfilter */
};

enum side {
	SIDE_SITE = 1 << 0,
	SIDE_CORE = 1 << 1,
};

enum ttl_policy {
	TTL_DECREMENT,
	TTL_KEEP,
};

enum interface_kind {
	INTERFACE_CONFIGURED,
	INTERFACE_HOST_DEVICE, /* made from [host] with an address, for the far end of its device */
	INTERFACE_TRANSPARENT, /* made from [host] without one, for the stack behind a real link */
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
	enum interface_kind kind;
	char real_name[IFNAMSIZ]; /* the name of a transparent host's link, if configured */
	bool carries_link_local;  /* link-local groups and broadcast cross the tunnel */
};

#define HOST_DEVICE "lispcast0"
#define HOST_FAR_END "lchost0"
/* The links of unicast = filtered have these names, followed by an instance ID. */
#define TUNNEL_LINK "lctun"
#define TUNNEL_FAR_END "lcfar"
/* No link can have this name. The real link is found at run time. */
#define TRANSPARENT_NAME ":host"

struct host_settings {
	/* Each address has the length of its subnet. There are none unless [host] has a device. */
	prefix_list_t addresses;
	prefix_list_t routes;
	char interface[IFNAMSIZ]; /* "" for the link that holds our RLOC */
	uint32_t instance;
	uint32_t link_local;
	uint32_t link_local_rate;
	bool transparent;
};

struct datapath_settings {
	enum datapath_mode mode;
	ARRAY(struct interface_settings) interfaces;
	struct host_settings host;
	bool is_border; /* We are an RTR that serves joins by PIM. */
	duration_t survival_time;
	duration_t path_mtu_timeout;
	enum unicast_mode unicast;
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
