/* RLOC probing (RFC 9301 §7.1), with real nodes in simulated time. */
#include "tests/support/network.h"

TestSuite(probe, .init = network_init, .fini = network_clear);

Test(probe, an_rloc_that_flaps_is_held_down_for_longer_each_time)
{
	struct prober *prober = &start_xtr(1, "")->xtr->prober;
	struct node *far = start_xtr(2, "");

	prober_hold(prober, &far->address, PROBE_URGENT, network.fake.now);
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
	prober_release(prober, &far->address, PROBE_URGENT);
}

Test(probe, rlocs_that_are_only_shown_share_a_rate_and_the_others_keep_their_interval)
{
	struct prober *prober = &start_xtr(1, "")->xtr->prober;
	const struct node *standby = start_xtr(2, "");
	const uint32_t replies_before = standby->sent[MAP_REPLY];
	struct address rloc = ip("198.18.0.0");
	uint64_t probes_before;

	for (uint32_t i = 0; i < 500;
	     i++, rloc.bytes[2] = (uint8_t)(i >> 8), rloc.bytes[3] = (uint8_t)i)
		prober_hold(prober, &rloc, PROBE_STATUS_ONLY, network.fake.now);
	prober_hold(prober, &standby->address, PROBE_STATUS_ONLY, network.fake.now);
	prober_hold(prober, &standby->address, PROBE_IDLE, network.fake.now);
	run_for(10 * MINUTE);
	cr_assert_geq(standby->sent[MAP_REPLY] - replies_before, 60);
	probes_before = COUNTED(PROBES_SENT);
	run_for(1000 * SECOND);
	cr_assert_float_eq((double)(COUNTED(PROBES_SENT) - probes_before) / 1000, 5.3, 0.4);
	prober_release(prober, &standby->address, PROBE_IDLE);
	TABLE_FOR_EACH(target, prober->targets)
		prober_release(prober, &target->key, PROBE_STATUS_ONLY);
}
