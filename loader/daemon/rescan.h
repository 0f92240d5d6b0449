/* Works out from the machine's links and routes what the configuration leaves to them. */
#pragma once

#include "config/config.h"
#include "datapath/datapath.h"

/* The configured RLOCs that we hold, or else our address toward the Map-Servers. */
address_list_t rescan_rlocs(const struct config *config, struct datapath *datapath);

/* The links that hold our RLOCs are the core unless one is configured, and a transparent host's. */
struct found_links rescan_links(const struct config *config, struct datapath *datapath,
				const address_list_t *rlocs);

/* The multicast entries that [host] registers for its own sake. */
eid_list_t rescan_host_entries(const struct datapath *datapath);

/* Each site link's configured prefixes, or else its subnets; and the site's RPs. */
site_prefix_list_t rescan_prefixes(const struct config *config, struct datapath *datapath);
