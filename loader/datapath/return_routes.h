/* How this machine's own applications answer a prefix that the EID cache has. */
#pragma once

#include "datapath/adjacencies.h"
#include "datapath/host.h"
#include "itr/eid_cache.h"

struct return_route {
	enum host_route route; /* only for a host with a device */
	bool is_tunnelled;
	/*
	 * For a transparent host, this says that the kernel has no route to the prefix by our link,
	 * and so drops its packets.
	 */
	bool fails_rp_filter;
};

struct return_route return_route_to(const struct eid_entry *entry,
				    const struct xtr_settings *settings,
				    const struct adjacencies *adjacencies, const struct host *host);
