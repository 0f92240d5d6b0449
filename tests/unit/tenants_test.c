/* Who may join a root's streams by PIM, in instance 7 and in instance 0. */
#include "tests/support/network.h"

#define ROOT (&network.nodes[1])
#define S "10.1.0.2"
#define G "232.1.1.1"

TestSuite(tenants, .init = network_init, .fini = network_clear);

static void start_tenants_server(void)
{
	start_server(SERVER_NODE,
		     "[site seven]\nkey = seven\ninstance-id = 7\neid-prefix = 10.0.0.0/8\n"
		     "[site narrow]\nkey = narrow\ninstance-id = 7\neid-prefix = 10.0.0.0/8\n"
		     "groups = 232.9.0.0/16\n");
}

static struct node *start_gateway(uint32_t number, uint32_t instance, const char *key,
				  const char *more)
{
	return start_node(
		number,
		"[node]\nsignaling = pim\n[interface a]\ninstance-id = %u\n[map-server 192.0.2.100]\nkey = %s\n%s",
		instance, key, more);
}

static void start_root(uint32_t instance, const char *more)
{
	start_tenants_server();
	start_gateway(1, instance, instance ? "seven" : "secret",
		      text_format("[overlay-pim]\naccept-from = 192.0.2.0/24\n%s", more).text);
	run_for(MOMENT);
	miss(ROOT, S, G, "");
	miss(ROOT, S, "232.9.0.1", "");
	run_for(MOMENT);
}

static struct node *joins(uint32_t number, uint32_t instance, const char *key)
{
	struct node *etr = start_gateway(number, instance, key, "");

	run_for(MOMENT);
	join(etr, S, G);
	run_for(MOMENT);
	return etr;
}

/* This delivers an ETR's last Join/Prune again, from another outer source. */
static void repeat_from(const char *sender, const struct bytes *message)
{
	deliver_to_data_port(ROOT, sender, reader_over(message));
	run_for(MOMENT);
}

Test(tenants, only_a_node_of_the_instance_that_may_have_the_group_joins)
{
	start_root(7, "");
	joins(2, 7, "seven");
	joins(3, 7, "secret");
	joins(4, 7, "no-such-key");
	join(joins(5, 7, "narrow"), S, "232.9.0.1");
	run_for(10 * MINUTE);
	miss(ROOT, S, G, "");
	miss(ROOT, S, "232.9.0.1", "");
	run_for(MOMENT);
	assert_list(ROOT, S, G, "2");
	assert_list(ROOT, S, "232.9.0.1", "5");
	cr_assert_gt(COUNTED(JOIN_WRONG_TENANT), 0);
}

Test(tenants, the_first_join_waits_for_its_verdict)
{
	start_root(7, "");
	cr_assert_eq(joins(2, 7, "seven")->joins_sent, 1);
	assert_list(ROOT, S, G, "2");
}

Test(tenants, the_roots_configuration_can_name_a_joiner_for_one_instance)
{
	start_root(
		7,
		"[instance 7]\naccept-joins-from = 192.0.2.3\n[instance 8]\naccept-joins-from = 192.0.2.4\n");
	joins(3, 7, "secret");
	joins(4, 7, "secret");
	assert_list(ROOT, S, G, "3");
}

Test(tenants, instance_0_admits_all_but_other_tenants)
{
	start_root(0, "");
	joins(2, 0, "secret");
	joins(3, 0, "no-such-key");
	joins(4, 0, "seven");
	assert_list(ROOT, S, G, "2 3");
}

Test(tenants, another_tenant_can_neither_join_nor_prune_in_a_members_name)
{
	struct bytes join_message, prune_message;
	struct node *member;

	start_root(7, "");
	start_gateway(3, 0, "secret", "");
	member = joins(2, 7, "seven");
	join_message = member->last_join;
	leave(member, S, G);
	run_for(10 * SECOND);
	prune_message = member->last_join;
	repeat_from("192.0.2.3", &join_message);
	assert_list(ROOT, S, G, "");

	join(member, S, G);
	run_for(10 * SECOND);
	repeat_from("192.0.2.3", &prune_message);
	repeat_from("192.0.2.66", &prune_message);
	repeat_from("192.0.2.66", &join_message);
	repeat_from("192.0.2.66", &prune_message);
	assert_list(ROOT, S, G, "2");
}

/* The release sends from the address of its link, which need not be its RLOC. */
Test(tenants, a_member_may_join_and_prune_from_an_address_that_no_server_knows)
{
	struct bytes join_message;
	struct node *member;

	start_root(7, "");
	member = joins(2, 7, "seven");
	join_message = member->last_join;
	leave(member, S, G);
	run_for(10 * SECOND);
	repeat_from("192.0.2.66", &join_message);
	assert_list(ROOT, S, G, "2");
	repeat_from("192.0.2.66", &member->last_join);
	assert_list(ROOT, S, G, "");
}

Test(tenants, a_join_outlasts_the_server_but_no_stranger_gets_in_meanwhile)
{
	struct bytes strangers_join;

	start_root(7, "");
	ROOT->packets = 1;
	joins(2, 7, "seven");
	strangers_join = joins(3, 7, "secret")->last_join;
	kill_node(&network.nodes[SERVER_NODE]);
	for (uint32_t i = 0; i < 400; i++) {
		if (i == 300)
			start_tenants_server();
		repeat_from("192.0.2.3", &strangers_join);
		run_for(SECOND);
		assert_list(ROOT, S, G, "2");
	}
}

Test(tenants, a_node_whose_site_has_lost_the_group_loses_its_join)
{
	start_root(7, "");
	joins(2, 7, "seven");
	kill_node(&network.nodes[2]);
	start_gateway(2, 0, "secret", "");
	kill_node(&network.nodes[SERVER_NODE]);
	start_tenants_server();
	run_for(MINUTE + SECOND);
	cr_assert_null(ROOT->overlay_pim.oif_lists);
}

Test(tenants, a_server_that_cannot_tell_leaves_it_to_accept_from)
{
	start_root(7, "");
	ROOT->xtr->identity.has_lispcast_server = false;
	joins(2, 7, "seven");
	assert_list(ROOT, S, G, "2");
}

Test(tenants, a_server_asks_its_resolver_about_a_node_that_it_does_not_know)
{
	static const char site[] =
		"[site seven]\nkey = seven\ninstance-id = 7\neid-prefix = 10.0.0.0/8\n";

	start_node(SERVER_NODE, "[node]\nroles = map-server\nmap-resolver = 192.0.2.30\n%s", site);
	start_node(30, "[node]\nroles = map-server\nmap-resolver = 192.0.2.100\n%s", site);
	start_gateway(1, 7, "seven", "[overlay-pim]\naccept-from = 192.0.2.0/24\n");
	for (uint32_t n = 2; n <= 3; n++)
		start_node(
			n,
			"[node]\nsignaling = pim\n[interface a]\ninstance-id = 7\n[map-server 192.0.2.30]\nkey = %s\n",
			n == 2 ? "seven" : "wrong");
	run_for(MOMENT);
	miss(ROOT, S, G, "");
	for (uint32_t n = 2; n <= 3; n++)
		join(&network.nodes[n], S, G);
	run_for(SECOND);
	assert_list(ROOT, S, G, "2");
}
