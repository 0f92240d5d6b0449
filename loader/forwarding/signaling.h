/* PIM across the overlay asks for streams through this interface, in place of Map-Registers. */
#pragma once

#include "base/instant.h"
#include "wire/eid.h"

struct signaling {
	/* This says whether PIM is the way to ask for the stream. */
	bool (*covers)(struct signaling *signaling, const struct sg *sg);
	void (*want)(struct signaling *signaling, const struct sg *sg, bool wanted,
		     struct instant now);
	/* This returns the RLOC or underlay group at which PIM asked for the stream, or NULL. */
	const struct address *(*incoming_rloc)(struct signaling *signaling, const struct sg *sg);
	/* A Solicit-Map-Request has named the source. */
	void (*solicited)(struct signaling *signaling, const struct eid *source,
			  struct instant now);
	/* Probes have found the RLOC to be down, or up again. */
	void (*reach_changed)(struct signaling *signaling, const struct address *rloc,
			      struct instant now);
	/* Our own prefixes or RLOCs have changed. */
	void (*identity_changed)(struct signaling *signaling, struct instant now);
};
