/* The xTR, against our own Map-Server in simulated time. */
#include "forwarding/route.h"
#include "tests/support/network.h"

#define S "10.1.0.2"
#define G "232.1.1.1"

static struct node *server, *itr, *etr;

static void start_three(void)
{
	network_init();
	server = start_server(SERVER_NODE, "");
	itr = start_xtr(1, "");
	etr = start_xtr(2, "");
	run_for(MOMENT);
}

TestSuite(xtr, .init = start_three, .fini = network_clear);

static const char *state_of(const struct node *node)
{
	return registrar_state(node->xtr->registrars[0], false);
}

Test(xtr, a_prefix_is_registered_with_want_map_notify)
{
	assert_bytes(reader_over(&itr->last_sent[MAP_REGISTER]),
		     "3e000101 0000000000000065 00 02 0010 ................................"
		     "00000003 01 18 1000 0000 0001 0a010000 01 64 01 64 0005 0001 c0000201"
		     "01000000000000000000000000000000 6c69737063617374");
	cr_assert_str_eq(state_of(itr), "registered");
	cr_assert_eq(itr->sent[MAP_NOTIFY_ACK], 0, "an acknowledgement is not acknowledged");
}

Test(xtr, an_any_source_join_registers_the_default_route_and_a_leave_has_ttl_0)
{
	static const char format[] =
		"3e000401 ................ 00 02 0010 ................................"
		"%08x 01 00 1000 0000 4003 0000 0900 0014 00000000 0000 00 20 0001 00000000 0001 ef010101"
		"01 64 01 64 0005 4003 0000 0d00 000a 000000 80 0001 c0000202"
		"02000000000000000000000000000000 6c69737063617374";
	char wanted[sizeof(format) + 8];

	join(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	snprintf(wanted, sizeof(wanted), format, 3);
	assert_bytes(reader_over(&etr->last_sent[MAP_REGISTER]), wanted);
	leave(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	snprintf(wanted, sizeof(wanted), format, 0);
	assert_bytes(reader_over(&etr->last_sent[MAP_REGISTER]), wanted);
}

Test(xtr, a_change_is_repeated_then_refreshed_and_notified_once)
{
	const uint32_t before = etr->sent[MAP_REGISTER];

	join(etr, S, G);
	run_for(7 * SECOND);
	cr_assert_eq(etr->sent[MAP_REGISTER] - before, 7 + 2, "and two keepalives");
	for (uint32_t minute = 0; minute < 30; minute++, itr->packets++)
		run_for(MINUTE);
	assert_list(itr, S, G, "2");
	cr_assert_eq(COUNTED(NOTIFIES_SENT), 1);
	cr_assert_eq(COUNTED(NOTIFIES_RESENT) + COUNTED(REGISTRATIONS_EXPIRED), 0);
}

Test(xtr, many_joins_share_messages_of_at_most_576_bytes)
{
	const uint32_t before = etr->sent[MAP_REGISTER];

	for (uint32_t i = 0; i < 700; i++)
		join(etr, S, text_format("232.1.%u.%u", i / 256, i % 256).text);
	run_for(90 * MILLISECOND);
	cr_assert_eq(etr->sent[MAP_REGISTER] - before, 100);
	cr_assert_leq(etr->last_sent[MAP_REGISTER].length, 576 - 28);
	cr_assert_eq(HASH_COUNT(itr->xtr->cache.entries), 700);
	cr_assert_eq(HASH_COUNT(itr->xtr->cache.sets.table), 1, "equal lists are stored once");
}

Test(xtr, a_server_that_comes_late_learns_everything_within_seconds)
{
	kill_node(server);
	run_for(2 * MINUTE);
	cr_assert_str_eq(state_of(etr), "no answer");
	join(etr, S, G);
	run_for(20 * SECOND);
	start_server(SERVER_NODE, "");
	run_for(5 * SECOND);
	assert_list(itr, S, G, "2");
	cr_assert_str_eq(state_of(etr), "registered");
}

Test(xtr, an_old_acknowledgement_proves_nothing)
{
	const struct bytes old = server->last_sent[MAP_NOTIFY];

	kill_node(server);
	run_for(2 * MINUTE);
	deliver(etr, "192.0.2.100", reader_over(&old));
	cr_assert_str_eq(state_of(etr), "no answer");
}

Test(xtr, first_packets_wait_for_one_request_and_keep_their_order)
{
	join(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	miss(itr, S, "239.1.1.1", "a");
	miss(itr, S, "239.1.1.1", "b");
	cr_assert_str_eq(itr->released.text, "");
	run_for(MOMENT);
	miss(itr, S, "239.1.1.1", "c");
	cr_assert_str_eq(itr->released.text, "abc");
	cr_assert_eq(itr->sent[ENCAPSULATED_CONTROL], 1);
	assert_list(itr, S, "239.1.1.1", "2");
}

Test(xtr, the_hold_is_bounded)
{
	itr->config.xtr.hold_packets = 2;
	miss(itr, S, G, "a");
	miss(itr, S, G, "b");
	miss(itr, S, G, "c");
	run_for(MOMENT);
	cr_assert_str_eq(itr->released.text, "ab");
	cr_assert(COUNTED(HELD_DROPPED) == 1);
	cr_assert(itr->xtr->holder.bytes == 0);
}

Test(xtr, requests_go_once_a_second_and_pause_after_ten_retries)
{
	server->deaf = true;
	miss(itr, S, G, "a");
	run_for(39 * SECOND);
	cr_assert_eq(itr->sent[ENCAPSULATED_CONTROL], 11);
	assert_list(itr, S, G, "");
	run_for(SECOND);
	cr_assert_eq(itr->sent[ENCAPSULATED_CONTROL], 12);
}

Test(xtr, an_entry_in_use_is_refreshed_before_it_expires_and_an_idle_one_goes)
{
	const struct cache_entry *entry;

	miss(itr, S, G, "a");
	run_for(MOMENT);
	entry = itr->xtr->cache.entries;
	for (uint32_t second = 0; second < 1200; second++, itr->packets++) {
		cr_assert_str_eq(cache_entry_state(entry, network.fake.now), "negative");
		run_for(SECOND);
	}
	run_for(9 * MINUTE);
	assert_list(itr, S, G, "");
	run_for(4 * MINUTE);
	assert_list(itr, S, G, "no route");
}

Test(xtr, a_stream_outlives_its_server)
{
	join(etr, S, G);
	run_for(MOMENT);
	kill_node(server);
	for (uint32_t minute = 0; minute < 60; minute++, itr->packets++)
		run_for(MINUTE);
	assert_list(itr, S, G, "2");
	cr_assert_str_eq(cache_entry_state(itr->xtr->cache.entries, network.fake.now), "stale");
}

Test(xtr, an_old_map_notify_does_not_bring_back_an_old_list)
{
	struct bytes old;

	join(etr, S, G);
	run_for(MOMENT);
	old = server->last_sent[MAP_NOTIFY];
	leave(etr, S, G);
	run_for(MOMENT);
	deliver(itr, "192.0.2.100", reader_over(&old));
	assert_list(itr, S, G, "");
	cr_assert_eq(COUNTED(NOTIFY_STALE), 1);
}

Test(xtr, forged_notifies_and_replies_change_nothing)
{
	struct bytes forged;

	itr->deaf = true;
	join(etr, S, G);
	miss(itr, S, G, "a");
	run_for(MOMENT);
	forged = server->last_sent[MAP_NOTIFY];
	forged.data[forged.length - 1] = 66;
	deliver(itr, "192.0.2.100", reader_over(&forged));
	forged = server->last_sent[MAP_REPLY];
	forged.data[4] ^= 1; /* the nonce */
	deliver(itr, "192.0.2.100", reader_over(&forged));
	forged.data[4] ^= 1;
	forged.data[49] ^= 1; /* the group */
	deliver(itr, "192.0.2.100", reader_over(&forged));
	assert_list(itr, S, G, "no route");
	cr_assert(COUNTED(AUTH_FAILED) == 1);
	cr_assert(COUNTED(REPLY_UNSOLICITED) == 2);
}

Test(xtr, a_new_rloc_replaces_the_old_one_in_one_step)
{
	join(etr, S, G);
	run_for(10 * SECOND);
	etr->address = ip("192.0.2.22");
	xtr_set_rlocs(etr->xtr, &(address_list_t){ .items = &etr->address, .count = 1 },
		      network.fake.now);
	run_for(MOMENT);
	assert_list(itr, S, G, "22");
	cr_assert_eq(COUNTED(NOTIFIES_SENT), 2);
}

Test(xtr, a_clean_stop_withdraws_everything)
{
	join(etr, S, G);
	run_for(MOMENT);
	xtr_stop(etr->xtr, network.fake.now);
	run_for(MOMENT);
	assert_list(itr, S, G, "");
	cr_assert_eq(server->server->registry.member_count, 1, "only the ITR's prefix is left");
}

static struct route route_of(const char *source, const char *group)
{
	const struct sg sg = sg_of(source, group);
	struct route route;

	cr_assert(forwarding_route(&itr->xtr->forwarding, &sg, &route));
	return route;
}

Test(xtr, each_link_gets_what_its_own_filter_lets_through)
{
	const struct sg any = sg_of("*", "239.1.1.1"), far = sg_of("10.9.0.2", "239.1.1.1");

	xtr_set_interest(itr->xtr, &any, 1, ORIGIN_MEMBERSHIP, INTEREST_WANTED, network.fake.now);
	xtr_set_interest(itr->xtr, &any, 2, ORIGIN_MEMBERSHIP, INTEREST_WANTED, network.fake.now);
	xtr_set_interest(itr->xtr, &far, 2, ORIGIN_MEMBERSHIP, INTEREST_BLOCKED, network.fake.now);
	xtr_set_interest(itr->xtr, &far, 3, ORIGIN_STATIC, INTEREST_WANTED, network.fake.now);
	miss(itr, S, "239.1.1.1", "a");
	run_for(MOMENT);
	cr_assert_eq(route_of("*", "239.1.1.1").links, vif_bit(1) | vif_bit(2));
	cr_assert_eq(route_of("10.9.0.2", "239.1.1.1").links, vif_bit(1) | vif_bit(3));
	cr_assert_eq(route_of(S, "239.1.1.1").links, vif_bit(2),
		     "never back onto the source's link");
}

Test(xtr, a_long_interval_does_not_let_the_server_expire_us)
{
	join(start_xtr(3, "[xtr]\nregister-interval = 10min\n"), S, G);
	run_for(HOUR);
	cr_assert_eq(COUNTED(REGISTRATIONS_EXPIRED), 0);
}

Test(xtr, a_prefix_is_not_taken_for_refused_when_the_probe_is_answered_first)
{
	struct node *early;

	kill_node(server);
	early = start_xtr(3, "");
	run_for(3500 * MILLISECOND);
	start_server(SERVER_NODE, "");
	run_for(SECOND);
	cr_assert_str_eq(state_of(early), "registered");
}

Test(xtr, a_leave_while_there_is_no_rloc_is_sent_when_there_is_one)
{
	join(etr, S, G);
	run_for(10 * SECOND);
	xtr_set_rlocs(etr->xtr, &(address_list_t){}, network.fake.now);
	leave(etr, S, G);
	run_for(10 * SECOND);
	xtr_set_rlocs(etr->xtr, &(address_list_t){ .items = &etr->address, .count = 1 },
		      network.fake.now);
	run_for(MOMENT);
	assert_list(itr, S, G, "");
}
