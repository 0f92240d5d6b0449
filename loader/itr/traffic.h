/* What the caches ask of the datapath. */
#pragma once

#include "wire/eid.h"

struct traffic {
	/* This returns how many packets the datapath has counted for a stream. */
	uint64_t (*packets)(struct traffic *traffic, const struct sg *sg);
	/*
	 * This writes the stream's route now. It returns false while the previous daemon's programs
	 * still forward.
	 */
	bool (*write_route)(struct traffic *traffic, const struct sg *sg);
	/* This gives a missed packet back. Unless `sg` is NULL, it first writes that route. */
	void (*release)(struct traffic *traffic, const struct sg *sg, struct reader packet);
	/* This writes what the EID cache now has, or no longer has, for a prefix. */
	void (*write_eid)(struct traffic *traffic, const struct eid *prefix);
	uint64_t (*eid_packets)(struct traffic *traffic, const struct eid *prefix);
	/* Probes have found an RLOC to be down, or up again. */
	void (*reach_changed)(struct traffic *traffic, const struct address *rloc);
	/* This writes the forwarding table's prefixes and ranges. The pointer may be NULL. */
	void (*write_prefixes)(struct traffic *traffic);
};
