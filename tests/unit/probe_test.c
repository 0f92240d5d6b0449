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

/* The nonce is in bytes 4 to 11 of a probe and of its answer (RFC 9301 §5.2 and §5.4). */
Test(probe, an_answer_needs_all_48_random_bits_of_that_rlocs_probes)
{
	struct node *near = start_xtr(1, ""), *far = start_xtr(2, ""), *other = start_xtr(3, "");
	struct prober *prober = &near->xtr->prober;
	struct bytes answer;

	prober_hold(prober, &other->address, PROBE_URGENT, network.fake.now);
	run_for(SECOND);
	prober_release(prober, &other->address, PROBE_URGENT);
	prober_hold(prober, &far->address, PROBE_URGENT, network.fake.now);
	run_for(SECOND);
	answer = far->last_sent[MAP_REPLY];
	cr_assert_arr_neq(answer.data + 4, other->last_sent[MAP_REPLY].data + 4, 6);
	far->deaf = true;
	for (uint32_t round = 0; round < 30; round++) {
		run_for(SECOND / 10);
		memcpy(answer.data + 4, near->last_sent[MAP_REQUEST].data + 4, 8);
		for (uint32_t bit = 0; bit < 48; bit++) {
			struct bytes guess = answer;

			guess.data[4 + bit / 8] ^= (uint8_t)(1 << bit % 8);
			deliver(near, "192.0.2.2", reader_over(&guess));
		}
	}
	cr_assert(prober_is_down(prober, &far->address));
	cr_assert_str_eq(probe_target_state(prober->targets), "unreachable");
	deliver(near, "192.0.2.2", reader_over(&answer));
	cr_assert_str_eq(probe_target_state(prober->targets), "recovering");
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
