/* A token bucket, kept as the time at which it will be full again. */
#pragma once

#include "base/instant.h"

struct rate_limit {
	struct instant full_at;
};

/* One token comes back every `interval`, and the bucket holds `burst` tokens. */
static inline bool rate_allows(struct rate_limit *limit, duration_t interval, uint32_t burst,
			       struct instant now)
{
	const struct instant full_at = instant_add(instant_later(limit->full_at, now), interval);

	if (instant_between(now, full_at) > interval * burst)
		return false;
	limit->full_at = full_at;
	return true;
}

static inline void rate_refund(struct rate_limit *limit, duration_t interval)
{
	limit->full_at = instant_add(limit->full_at, -interval);
}
