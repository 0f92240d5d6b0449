/* How the xTRs of one site find and lose each other. */
#include "tests/support/network.h"

static struct text lost;

static void note_change(UNUSED struct twins *twins, const struct twin *twin,
			UNUSED struct instant now)
{
	if (twin)
		lost = address_text(twin->last.standing.querier_addresses);
}

/* Behind 10.1.0.0/16, at `address`. */
static struct twins *start_twin(uint32_t number, const char *address)
{
	struct node *node = start_node(
		number,
		"[map-server 192.0.2.100]\nkey = secret\n[interface a]\neid-prefix = 10.1.0.0/16");
	struct presence presence = {
		entry_of("10.1.0.0/16", NULL), 1, true, { { ip(address), ip("fe80::1") } }
	};

	presence.standing.subnets[0] = prefix_of(presence.standing.querier_addresses, 24);
	node->xtr->twins.changed = note_change;
	twins_set_presence(&node->xtr->twins, &(presence_list_t){ &presence, 1 }, network.fake.now);
	run_for(MOMENT);
	return &node->xtr->twins;
}

static void start(void)
{
	network_init();
	start_server(SERVER_NODE, "");
}

TestSuite(twins, .init = start, .fini = network_clear);

Test(twins, they_meet_at_once_and_only_those_on_one_lan_defer)
{
	const struct sg sg = sg_of("10.1.9.9", "232.1.1.1");
	const struct sg near_third = sg_of("10.1.5.9", "232.1.1.1");
	const struct address querier_address = ip("fe80::1");
	const struct twins *first, *second, *apart;

	/* A longer prefix inside theirs, as an RP's is. */
	start_node(
		9,
		"[map-server 192.0.2.100]\nkey = secret\n[interface a]\neid-prefix = 10.1.0.9/32");
	first = start_twin(1, "10.1.0.7");
	cr_assert(!twins_exist(first));
	second = start_twin(2, "10.1.0.3");
	apart = start_twin(3, "10.1.5.1");
	cr_assert(twins_have_lower_querier(first, 1, FAMILY_IPV4) &&
		  twins_have_lower_querier(first, 1, FAMILY_IPV6));
	cr_assert(!twins_have_lower_querier(second, 1, FAMILY_IPV4) &&
		  !twins_have_lower_querier(apart, 1, FAMILY_IPV4));
	cr_assert(twins_outrank_us(second, &sg) && !twins_outrank_us(apart, &sg));
	cr_assert(twins_have_address(first, 0, &querier_address));
	cr_assert(twins_are_next_to_source(first, &near_third) &&
		  !twins_are_next_to_source(first, &sg));
	cr_assert_eq(COUNTED(REPLY_UNSOLICITED), 0);
}

Test(twins, one_is_lost_by_its_goodbye_or_its_silence_but_not_with_the_map_server)
{
	const struct twins *first = start_twin(1, "10.1.0.7");

	start_twin(2, "10.1.0.3");
	kill_node(&network.nodes[2]);
	run_for(MOMENT);
	cr_assert(!twins_exist(first) && strcmp(lost.text, "10.1.0.3") == 0);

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

Test(twins, one_that_restarts_is_waited_for)
{
	const struct twins *first = start_twin(1, "10.1.0.7");

	twins_announce_restart(start_twin(2, "10.1.0.3"));
	network.loss_percent = 100;
	run_for(14 * SECOND);
	cr_assert(twins_exist(first));
	run_for(2 * SECOND);
	cr_assert(!twins_exist(first));
}

static void change_presence(struct twins *twins, bool up, bool has_routers)
{
	struct presence presence = twins->prefixes->presence;

	presence.up = up;
	presence.standing.has_routers = has_routers;
	twins_set_presence(twins, &(presence_list_t){ &presence, 1 }, network.fake.now);
	run_for(MOMENT);
}

Test(twins, one_with_routers_goes_before_a_higher_rloc)
{
	const struct sg sg = sg_of("10.1.9.9", "232.1.1.1");
	struct twins *low = start_twin(1, "10.1.0.7"), *high = start_twin(2, "10.1.0.3");

	change_presence(low, true, true);
	cr_assert(twins_outrank_us(high, &sg) && !twins_outrank_us(low, &sg));
}

Test(twins, a_link_may_flap_while_no_map_server_answers)
{
	struct twins *first = start_twin(1, "10.1.0.7"), *second = start_twin(2, "10.1.0.3");

	kill_node(&network.nodes[SERVER_NODE]);
	change_presence(second, false, false);
	cr_assert(twins_are_all_silent(first));
	run_for(10 * MINUTE);
	change_presence(second, true, false);
	cr_assert(twins_exist(first) && twins_exist(second));
}
