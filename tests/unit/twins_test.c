/* How the xTRs of one site find and lose each other, and how they rank. */
#include "lan/precedence.h"
#include "tests/support/shared_lan.h"

static struct lan_gateway *start_twin(uint32_t number, const char *address)
{
	return gateway_start(number, (struct gateway_options){ .address = address });
}

TestSuite(twins, .init = shared_lan_init, .fini = shared_lan_clear);

Test(twins, they_meet_at_once_and_only_those_on_one_lan_defer)
{
	const struct sg sg = sg_of("10.1.9.9", "232.1.1.1");
	const struct sg near_third = sg_of("10.1.5.9", "232.1.1.1");
	const struct address mld_querier = ip("fe80::2");
	const struct twins *first, *second, *apart;

	/* This site has a longer prefix inside theirs, as an RP's is. */
	start_node(
		9,
		"[map-server 192.0.2.100]\nkey = secret\n[interface a]\neid-prefix = 10.1.0.9/32");
	first = &start_twin(1, "10.1.0.7")->lan.twins;
	cr_assert(!twins_exist(first));
	second = &start_twin(2, "10.1.0.3")->lan.twins;
	apart = &start_twin(3, "10.1.5.1")->lan.twins;
	cr_assert_str_eq(serving_gateways(FAMILY_IPV4).text, "2 3");
	cr_assert_str_eq(serving_gateways(FAMILY_IPV6).text, "2 3");
	cr_assert(twins_outrank_us(second, &sg));
	cr_assert(!twins_outrank_us(apart, &sg));
	cr_assert(twins_have_address(first, 0, &mld_querier));
	cr_assert(twins_are_next_to_source(first, &near_third));
	cr_assert(!twins_are_next_to_source(first, &sg));
	cr_assert_eq(COUNTED(REPLY_UNSOLICITED), 0);
}

Test(twins, one_is_lost_by_its_goodbye_or_its_silence_but_not_with_the_map_server)
{
	const struct twins *first = &start_twin(1, "10.1.0.7")->lan.twins;

	gateway_stop(start_twin(2, "10.1.0.3"));
	cr_assert(!twins_exist(first));

	start_twin(2, "10.1.0.3");
	kill_node(&network.nodes[SERVER_NODE]);
	for (uint32_t second = 0; second < 600; second++, run_for(SECOND))
		cr_assert(twins_exist(first));
	network.loss_percent = 100;
	run_for(2 * SECOND);
	cr_assert(twins_exist(first));
	run_for(SECOND + MOMENT);
	cr_assert(!twins_exist(first));
}

Test(twins, one_with_routers_goes_before_a_higher_rloc)
{
	const struct sg sg = sg_of("10.1.9.9", "232.1.1.1");
	struct lan_gateway *low = gateway_start(
		1, (struct gateway_options){ .address = "10.1.0.7", .dr_priority = 1 });
	struct lan_gateway *high = gateway_start(
		2, (struct gateway_options){ .address = "10.1.0.3", .dr_priority = 1 });

	/* Each is the other's PIM neighbour, but a twin does not count as a router. */
	run_for(10 * SECOND);
	cr_assert(!low->lan.twins.prefixes->presence.attachment.has_routers);
	cr_assert(twins_outrank_us(&low->lan.twins, &sg));
	router_greets(low, "10.1.0.1", 0);
	run_for(SECOND);
	cr_assert(twins_outrank_us(&high->lan.twins, &sg));
	cr_assert(!twins_outrank_us(&low->lan.twins, &sg));
}

Test(twins, a_link_may_flap_while_no_map_server_answers)
{
	struct lan_gateway *first = start_twin(1, "10.1.0.7"), *second = start_twin(2, "10.1.0.3");

	kill_node(&network.nodes[SERVER_NODE]);
	gateway_set_carrier(second, false);
	cr_assert(twins_are_all_silent(&first->lan.twins));
	run_for(10 * MINUTE);
	gateway_set_carrier(second, true);
	cr_assert(twins_exist(&first->lan.twins));
	cr_assert(twins_exist(&second->lan.twins));
}
