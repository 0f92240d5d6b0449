/*
 * An ETR that has registered an underlay group must join it (8378bis §6.4). For the sources that
 * its receivers name, it does so only from their ITRs' RLOCs, which it looks up.
 */
#pragma once

#include "forwarding/forwarding.h"
#include "xtr_common/resolver.h"

/* Beyond so many ITRs we join for any source. */
#define UNDERLAY_ITRS_MAX 256

struct underlay {
	struct resolver *resolver;
	const struct forwarding *forwarding;
	/* Whoever joins the group in the kernel listens here. */
	void (*changed)(struct underlay *underlay, struct instant now);
	struct known_source *sources;
	struct timer timer;
	struct instant last_review;
	address_list_t itrs; /* sorted; empty if any_source is set */
	bool any_source;
};

void underlay_init(struct underlay *underlay, struct resolver *resolver,
		   const struct forwarding *forwarding);
/* Call this after any change to the streams that the site asks for. */
void underlay_review_soon(struct underlay *underlay, struct instant now);
void underlay_clear(struct underlay *underlay);
