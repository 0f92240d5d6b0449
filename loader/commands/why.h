/* `why`: why.c gathers evidence for a second, and why_checks.c judges it link by link. */
#pragma once

#include "commands/lookup_request.h"

#define PROBED_RLOCS_MAX 32

/* What was counted in the second that we watched, and ever. */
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
	const struct daemon *daemon;
	struct sg sg;
	struct lookup_request receivers;
	struct lookup_request source;
	uint32_t nearest_vif; /* by which the kernel routes to the source, or 0 */
	struct pim_route way_to_source;
	struct route route;
	struct tally packets;
	bool packets_by_name; /* or else they are those of all the group's sources */
	struct tally reasons[REASON_COUNT];
	struct probed_rloc probed[PROBED_RLOCS_MAX];
	uint32_t probed_count;
};

/* Sends a row for each link up to the first broken one, and then the verdict. */
void why_run_checks(const struct evidence *evidence, struct control_client *client);
