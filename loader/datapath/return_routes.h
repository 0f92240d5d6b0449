/* How this machine's own applications answer a prefix that the EID cache has. */
#pragma once

#include "datapath/adjacencies.h"
#include "datapath/host.h"
#include "itr/eid_cache.h"

struct return_route {
	enum host_route route; /* of a host with a device; the rest is of a transparent one */
	bool is_tunnelled;
	bool fails_rp_filter; /* the kernel has no route to it by our link, and drops its packets */
};

struct return_route return_route_to(const struct eid_entry *entry,
				    const struct xtr_settings *settings,
				    const struct adjacencies *adjacencies, const struct host *host);
