/* What the caches ask of the datapath. */
#pragma once

#include "wire/eid.h"

struct traffic {
	/* How many packets the datapath has counted for a stream. */
	uint64_t (*packets)(struct traffic *traffic, const struct sg *sg);
	/* Writes the stream's route now. False while the last daemon's programs still forward. */
	bool (*write_route)(struct traffic *traffic, const struct sg *sg);
	/* Gives a missed packet back, after writing its stream's route if it is a stream's. */
	void (*release)(struct traffic *traffic, const struct sg *sg, struct reader packet);
	/* Writes what the EID cache now has, or no longer has, for a prefix. */
	void (*write_eid)(struct traffic *traffic, const struct eid *prefix);
	uint64_t (*eid_packets)(struct traffic *traffic, const struct eid *prefix);
	/* Probes have found an RLOC to be down, or up again. */
	void (*reach_changed)(struct traffic *traffic, const struct address *rloc);
	/* Writes the forwarding table's prefixes and ranges. May be NULL. */
	void (*write_prefixes)(struct traffic *traffic);
};
