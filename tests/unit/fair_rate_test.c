#include <criterion/criterion.h>

#include "base/fair_rate.h"

#define RATE 1000

static struct fair_rate fair;
static struct instant now = { HOUR };

static uint32_t offer(uint32_t sender, uint32_t packets)
{
	const struct address address = {
		.family = FAMILY_IPV4, .bytes = { 10, 0, (uint8_t)(sender >> 8), (uint8_t)sender }
	};
	uint32_t allowed = 0;

	while (packets--)
		allowed += fair_rate_allows(&fair, &address, RATE, now);
	return allowed;
}

Test(fair_rate, a_lone_sender_may_use_the_whole_rate)
{
	cr_assert_eq(offer(1, 5 * RATE), RATE);
	for (uint32_t i = 0; i < 10 * RATE; i++) {
		now = instant_add(now, MILLISECOND);
		cr_assert_eq(offer(1, 1), 1);
	}
}

/* The flooders come first in every millisecond, and would take each token as it returns. */
Test(fair_rate, a_flood_takes_nothing_from_a_sender_within_its_share)
{
	uint32_t flooded = 0;

	for (uint32_t i = 0; i < 10000; i++) {
		now = instant_add(now, MILLISECOND);
		for (uint32_t flooder = 2; flooder < 6; flooder++)
			flooded += offer(flooder, 10);
		if (i >= 3000 && i % 10 == 0)
			cr_assert_eq(offer(1, 1), 1, "at %u ms", i);
	}
	cr_assert_geq(flooded, 9 * RATE);
	cr_assert_leq(flooded, 12 * RATE);
}

Test(fair_rate, many_addresses_do_not_raise_the_rate)
{
	uint32_t allowed = 0;

	for (uint32_t i = 0; i < 60000; i++) {
		now = instant_add(now, MILLISECOND / 10);
		allowed += offer(i, 1);
	}
	cr_assert_leq(allowed, 8 * RATE);
}
