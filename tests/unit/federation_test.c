/*
 * Sources and receivers at different Map-Servers (8378bis §4.3),
 * and ETRs that answer for themselves.
 */
#include "tests/support/network.h"

#define S "10.1.0.2"
#define G "239.1.1.1"

TestSuite(federation, .init = network_init, .fini = network_clear);

static struct node *start_at(uint32_t number, uint32_t server, const char *more)
{
	return start_node(number, "[interface site0]\n[map-server 192.0.2.%u]\nkey = secret\n%s",
			  server, more);
}

/* The source's server is 31, and the receivers' 32. */
static struct node *start_pair(const char *for_the_itr)
{
	struct node *itr;

	start_server(31, "[node]\nmap-resolver = 192.0.2.32");
	start_server(32, "[node]\nmap-resolver = 192.0.2.31");
	itr = start_at(1, 31, for_the_itr);
	run_for(MOMENT);
	return itr;
}

static void follows_receivers(struct node *itr)
{
	miss(itr, S, G, "");
	run_for(MOMENT);
	assert_list(itr, S, G, "");
	join(start_at(2, 32, ""), S, G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	join(start_at(3, 32, ""), "*", G);
	run_for(2 * SECOND);
	assert_list(itr, S, G, "2 3");
	leave(&network.nodes[2], S, G);
	run_for(2 * SECOND);
	assert_list(itr, S, G, "3");
	cr_assert_geq(COUNTED(NOTIFY_UNSIGNED), 3);
}

Test(federation, an_itr_that_asks_its_own_server_follows_the_receivers_of_another)
{
	follows_receivers(start_pair(""));
}

Test(federation, so_does_one_that_asks_the_other_server)
{
	follows_receivers(start_pair("[node]\nmap-resolver = 192.0.2.32"));
}

Test(federation, the_first_any_source_join_is_heard_of_and_so_is_a_sources_new_itr)
{
	struct node *itr = start_pair("");

	miss(itr, S, G, "");
	run_for(30 * SECOND);
	join(start_at(2, 32, ""), "*", G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	xtr_stop(itr->xtr, network.fake.now);
	itr = start_node(
		4,
		"[interface a]\neid-prefix = 10.1.0.0/24\n[map-server 192.0.2.31]\nkey = secret");
	run_for(MOMENT);
	miss(itr, S, G, "");
	run_for(MOMENT);
	join(start_at(3, 32, ""), S, G);
	run_for(2 * SECOND);
	assert_list(itr, S, G, "2 3");
}

Test(federation, a_forged_hint_redirects_nothing)
{
	const struct bytes forged = hex(FORGED_NOTIFY);
	struct node *itr = start_pair("");

	join(start_at(2, 32, ""), S, G);
	miss(itr, S, G, "");
	run_for(2 * SECOND);
	for (uint32_t i = 0; i < 300; i++, run_for(MOMENT / 2)) {
		deliver(itr, "192.0.2.32", reader_over(&forged));
		assert_list(itr, S, G, "2");
	}
}

Test(federation, a_request_does_not_go_round_a_ring_nor_is_it_denied_there)
{
	struct node *itr;

	for (uint32_t n = 31; n <= 33; n++)
		start_server(
			n,
			text_format("[node]\nmap-resolver = 192.0.2.%u", 31 + (n - 30) % 3).text);
	itr = start_at(1, 31, "");
	run_for(MOMENT);
	cr_assert_str_eq(resolve(itr, "10.9.0.2").text, "no answer");
	cr_assert(COUNTED(REQUESTS_FORWARDED) == 3);
	cr_assert(COUNTED(REQUEST_HOP_LIMIT) == 1);
}

Test(federation, a_dead_resolver_costs_one_lookup_a_retry)
{
	struct node *itr = start_pair("[node]\nmap-resolver = 192.0.2.39, 192.0.2.31");

	join(start_at(2, 32, ""), "*", G);
	miss(itr, S, G, "");
	run_for(2 * SECOND);
	miss(itr, "10.1.0.3", G, "");
	run_for(MOMENT);
	assert_list(itr, "10.1.0.3", G, "2");
}

Test(federation, an_etr_answers_for_itself_unless_that_would_hide_a_longer_prefix)
{
	struct node *owner, *asker;

	start_server(31, "");
	owner = start_at(1, 31, "map-replies = own");
	asker = start_at(2, 31, "");
	run_for(MOMENT);
	cr_assert_str_eq(resolve(asker, S).text, "10.1.0.0/24 1");
	cr_assert_eq(owner->sent[MAP_REPLY], 1);
	start_node(
		3,
		"[interface a]\neid-prefix = 10.1.0.128/25\n[map-server 192.0.2.31]\nkey = secret");
	run_for(MOMENT);
	cr_assert_str_eq(resolve(asker, S).text, "10.1.0.0/25 1");
}
