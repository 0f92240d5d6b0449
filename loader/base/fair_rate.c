#include "base/fair_rate.h"

#include "base/table.h"

/* This counts the slot as active, and returns the number of slots that have been so lately. */
static uint32_t count_active(struct fair_rate *fair, struct fair_rate_slot *slot,
			     struct instant now)
{
	if (!instant_before(now, fair->period_ends)) {
		fair->active_before =
			instant_between(fair->period_ends, now) < SECOND ? fair->active : 0;
		fair->active = 0;
		fair->period++;
		fair->period_ends = instant_add(now, SECOND);
	}
	fair->active += slot->period != fair->period;
	slot->period = fair->period;
	return MAX(fair->active, fair->active_before);
}

bool fair_rate_allows(struct fair_rate *fair, const struct address *sender, uint32_t rate,
		      struct instant now)
{
	struct fair_rate_slot *slot =
		&fair->slots[hash_bytes(sender, sizeof(*sender)) % FAIR_RATE_SLOTS];
	/* One share is left over for a newcomer. */
	const uint32_t shares = count_active(fair, slot, now) + 1;
	const duration_t interval = SECOND / rate;
	const bool is_within_share =
		rate_allows(&slot->share, interval * shares, MAX(rate / shares, 1), now);

	return rate_allows(&fair->total, interval, is_within_share ? 2 * rate : rate, now);
}
