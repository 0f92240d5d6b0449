/*
 * A rate that senders share. One sender alone may use all of it, but no sender can take from
 * another that keeps within an equal share.
 *
 * There is one token bucket for all, of which the second half is kept for senders within their
 * share. The shares add up to less than the rate, so that half always fills again.
 */
#pragma once

#include "base/address.h"
#include "base/rate.h"

/* Senders are hashed into so many slots, and those in one slot have one share between them. */
#define FAIR_RATE_SLOTS 1024

/* A zeroed structure is ready for use. */
struct fair_rate {
	struct rate_limit total;
	struct instant period_ends;
	uint32_t period;
	uint32_t active;	/* the slots used in this period */
	uint32_t active_before; /* the slots used in the period before */
	struct fair_rate_slot {
		struct rate_limit share;
		uint32_t period; /* the last period in which it was used */
	} slots[FAIR_RATE_SLOTS];
};

/* `rate` is the number of packets a second, and is also the burst that a lone sender may send. */
bool fair_rate_allows(struct fair_rate *fair, const struct address *sender, uint32_t rate,
		      struct instant now);
