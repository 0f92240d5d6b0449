/* Who forwards on a LAN that two gateways share. */
#include "tests/support/shared_lan.h"

/* Without PIM the lower address serves; with PIM and equal priorities, the higher. */
#define LOW "10.1.0.3"
#define HIGH "10.1.0.7"

#define START(number, ...) gateway_start(number, (struct gateway_options){ __VA_ARGS__ })

TestSuite(election, .init = shared_lan_init, .fini = shared_lan_clear);

Test(election, a_gateway_alone_serves_and_needs_no_lease)
{
	struct lan_gateway *alone = START(1, .address = HIGH);

	assert_serving("1");
	cr_assert_eq(alone->lease, 0);
	lan_announce_restart(&alone->lan, network.fake.now);
	gateway_stop(alone);
	cr_assert(!instant_before(alone->forwards_until, NEVER));
}

Test(election, only_the_gateway_that_serves_registers_the_receivers)
{
	struct lan_gateway *high = START(1, .address = HIGH), *low = START(2, .address = LOW);
	struct node *source = start_xtr(9, "");

	join(high->node, "10.9.0.2", "232.1.1.1");
	join(low->node, "10.9.0.2", "232.1.1.1");
	run_for(SECOND);
	assert_list(source, "10.9.0.2", "232.1.1.1", "2");
	gateway_set_carrier(low, false);
	leave(low->node, "10.9.0.2", "232.1.1.1");
	run_for(SECOND);
	assert_list(source, "10.9.0.2", "232.1.1.1", "1");
}

Test(election, a_goodbye_hands_over_the_link_and_its_queries_at_once)
{
	struct lan_gateway *high = START(1, .address = HIGH), *low = START(2, .address = LOW);

	assert_serving("2");
	cr_assert(!router_is_querier(&high->queriers[0]));
	gateway_stop(low);
	cr_assert(instant_before(low->forwards_until, network.fake.now));
	assert_serving("1");
	cr_assert(router_is_querier(&high->queriers[0]));
	cr_assert_eq(high->lease, 0);
}

Test(election, after_a_crash_the_lease_ends_before_the_twin_takes_over)
{
	START(1, .address = HIGH);
	/* The crash comes at each point between two heartbeats in turn. */
	for (duration_t offset = 0; offset < SECOND; offset += 50 * MILLISECOND) {
		struct lan_gateway *low = START(2, .address = LOW);
		duration_t lease, outage;

		run_for(SECOND + offset);
		assert_serving("2");
		lease = low->lease;
		cr_assert_gt(lease, 0);
		gateway_crash(low);
		outage = time_until_serving("1");
		cr_assert_geq(outage, lease);
		cr_assert_leq(outage, 3 * SECOND + MOMENT);
	}
}

Test(election, a_newcomer_wins_the_link_only_once_it_knows_the_members)
{
	START(1, .address = HIGH);
	START(2, .address = LOW, .start_time = 2 * SECOND);
	run_for(2 * SECOND - 2 * MOMENT);
	assert_serving("1");
	run_for(2 * MOMENT);
	assert_serving("2");
}

Test(election, a_twin_that_restarts_is_waited_for_longer_than_its_programs_forward)
{
	struct lan_gateway *low;
	struct instant end;

	START(1, .address = HIGH);
	low = START(2, .address = LOW);
	lan_announce_restart(&low->lan, network.fake.now);
	end = low->forwards_until;
	cr_assert_gt(instant_between(network.fake.now, end), 10 * SECOND);
	gateway_crash(low);
	cr_assert_leq(time_until_serving("1"), TWIN_RESTART_TIME + MOMENT);
	cr_assert(instant_before(end, network.fake.now));
}

Test(election, a_new_daemon_defers_as_the_last_did_until_nobody_has_spoken)
{
	START(1, .address = HIGH, .has_deferred = true);
	run_for(5 * SECOND);
	assert_serving("");
	run_for(SECOND);
	assert_serving("1");
}

Test(election, a_twin_that_has_spoken_and_gone_ends_the_inherited_deferring)
{
	struct lan_gateway *low = START(2, .address = LOW);

	START(1, .address = HIGH, .has_deferred = true);
	assert_serving("2");
	gateway_stop(low);
	assert_serving("1");
}

Test(election, gateways_in_the_lispers_net_dialect_send_no_heartbeats)
{
	const struct lan_gateway *gateway =
		START(1, .address = HIGH, .more = "dialect = lispers.net");

	cr_assert_null(gateway->lan.twins.prefixes);
}

Test(election, with_pim_the_dr_serves_and_a_router_that_is_the_dr_leaves_neither)
{
	struct lan_gateway *high = START(1, .address = HIGH, .dr_priority = 1);
	struct lan_gateway *low = START(2, .address = LOW, .dr_priority = 1);

	run_for(10 * SECOND);
	assert_serving("1");
	router_greets(high, "10.1.0.1", 9);
	router_greets(low, "10.1.0.1", 9);
	assert_serving("");
}

Test(election, a_dr_that_crashes_is_replaced_with_its_twin_and_not_at_its_pim_holdtime)
{
	struct lan_gateway *high =
		START(1, .address = HIGH, .dr_priority = 1, .more = "[pim]\nholdtime = 105s");

	START(2, .address = LOW, .dr_priority = 1);
	run_for(10 * SECOND);
	gateway_crash(high);
	cr_assert_lt(time_until_serving("2"), 5 * SECOND);
}

Test(election, a_dr_that_is_cut_off_from_the_core_gives_the_link_up)
{
	struct lan_gateway *high = START(1, .address = HIGH, .dr_priority = 1);

	START(2, .address = LOW, .dr_priority = 1);
	run_for(10 * SECOND);
	assert_serving("1");
	high->node->deaf = true;
	cr_assert_lt(time_until_serving("2"), MINUTE);
	cr_assert(high->lan.is_cut_off);
	high->node->deaf = false;
	cr_assert_lt(time_until_serving("1"), 5 * SECOND);
}

Test(election, a_dead_map_server_alone_cuts_nobody_off)
{
	const struct lan_gateway *high = START(1, .address = HIGH, .dr_priority = 1);

	START(2, .address = LOW, .dr_priority = 1);
	kill_node(&network.nodes[SERVER_NODE]);
	run_for(10 * MINUTE);
	cr_assert(!high->lan.is_cut_off);
	assert_serving("1");
}
