/* A rescan works out from the machine's links and routes what the configuration leaves open. */
#pragma once

#include "config/config.h"
#include "datapath/datapath.h"

/* The result is the configured RLOCs that we hold, or else our addresses toward the Map-Servers. */
address_list_t rescan_rlocs(const struct config *config, struct datapath *datapath);

/*
 * Unless a core link is configured, the core is the links that hold our RLOCs. The result also
 * names the link of a transparent host.
 */
struct found_links rescan_links(const struct config *config, struct datapath *datapath,
				const address_list_t *rlocs);

/* The result is the multicast entries that [host] registers for its own sake. */
eid_list_t rescan_host_entries(const struct datapath *datapath);

/*
 * The result has each site link's configured prefixes, or else its subnets. It also has the site's
 * RPs, the dynamic ranges, and the addresses of [host].
 */
site_prefix_list_t rescan_prefixes(const struct config *config, struct datapath *datapath);
