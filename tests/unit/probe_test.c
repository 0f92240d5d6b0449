/* RLOC probing (RFC 9301 §7.1), with real nodes in simulated time. */
#include "tests/support/network.h"

TestSuite(probe, .init = network_init, .fini = network_clear);

Test(probe, an_rloc_that_flaps_is_held_down_for_longer_each_time)
{
	struct prober *prober = &start_xtr(1, "")->xtr->prober;
	struct node *far = start_xtr(2, "");

	prober_hold(prober, &far->address, true, network.fake.now);
	run_for(SECOND);
	cr_assert_eq(prober->targets->round_trip, 2 * MILLISECOND);
	for (duration_t hold_down = 5 * SECOND; hold_down <= 20 * SECOND; hold_down *= 2) {
		far->deaf = true;
		run_for(SECOND);
		cr_assert(!prober_is_down(prober, &far->address));
		run_for(1800 * MILLISECOND);
		cr_assert(prober_is_down(prober, &far->address));
		far->deaf = false;
		run_for(hold_down);
		cr_assert(prober_is_down(prober, &far->address));
		run_for(1500 * MILLISECOND);
		cr_assert(!prober_is_down(prober, &far->address));
	}
	prober_release(prober, &far->address, true);
}
