/* The evidence is what `why` has found out about one stream, in the second that it watched. */
#pragma once

#include "commands/lookup_request.h"
#include "forwarding/route.h"

#define PROBED_RLOCS_MAX 32

/* A tally holds what was counted in the second that we watched, and the total. */
struct tally {
	uint64_t lately;
	uint64_t ever;
};

struct probed_rloc {
	struct address rloc;
	struct lookup_request control_port;
	struct lookup_request data_port;
	struct tally lost;
};

struct evidence {
	const struct command_context *context;
	struct sg sg;
	struct lookup_request receivers;
	struct lookup_request source;
	uint32_t nearest_vif; /* the vif by which the kernel routes to the source, or 0 */
	struct pim_route rpf_route;
	struct route route;
	struct tally packets;
	bool packets_by_name; /* If false, `packets` counts all the group's sources. */
	struct tally reasons[REASON_COUNT];
	struct probed_rloc probed[PROBED_RLOCS_MAX];
	uint32_t probed_count;
};
