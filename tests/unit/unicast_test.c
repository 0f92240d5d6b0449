/* Unicast mappings: what a Map-Server answers, and what an ITR keeps. */
#include "mapping/answer.h"
#include "tests/support/network.h"

static struct node *server, *itr;

static void start_three(void)
{
	network_init();
	server = start_server(SERVER_NODE, "");
	itr = start_xtr(1, "");
	start_xtr(2, "");
	run_for(MOMENT);
}

TestSuite(unicast, .init = start_three, .fini = network_clear);

static void send_to(const char *address, const char *packet)
{
	const struct eid eid = entry_of(address, NULL);

	eid_cache_miss(&itr->xtr->eids, &eid, reader_of((const uint8_t *)packet, strlen(packet)),
		       true, network.fake.now);
}

static void assert_cache(const char *wanted)
{
	struct text all = { "" };

	TABLE_FOR_EACH(entry, itr->xtr->eids.entries)
		all = text_format("%s%s>%u ", all.text, prefix_text(&entry->key.prefix).text,
				  entry->locator_count ? entry->locators->rloc->rlocs->bytes[3]
						       : 0);
	cr_assert_str_eq(all.text, wanted, "'%s', not '%s'", all.text, wanted);
}

static void use_for(uint32_t seconds)
{
	for (; seconds--; itr->packets++)
		run_for(SECOND);
}

Test(unicast, an_answer_is_as_wide_as_it_can_be_and_hides_no_other)
{
	static const char *const cases[][2] = {
		{ "10.2.0.9", "10.2.0.0/24" },	   { "10.200.0.1", "10.128.0.0/9" },
		{ "10.0.0.1", "10.0.0.0/16" },	   { "8.8.8.8", "8.0.0.0/7" },
		{ "200.0.0.1", "128.0.0.0/1" },	   { "2001:db8::1", "::/0" },
		{ "10.3.0.1", "10.3.0.0/17" },	   { "10.3.200.1", "10.3.192.0/18" },
		{ "10.3.128.1", "10.3.128.0/24" },
	};
	static struct record record;

	start_node(
		3,
		"[interface a]\neid-prefix = 10.3.0.0/16\n[map-server 192.0.2.100]\nkey = secret");
	start_node(
		4,
		"[interface a]\neid-prefix = 10.3.128.0/24\n[map-server 192.0.2.100]\nkey = secret");
	run_for(MOMENT);
	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		const struct eid asked = entry_of(cases[i][0], NULL);
		struct text answer;

		answer_compose(&server->server->registry, &asked, &record, network.fake.now);
		answer = prefix_text(&record.eid.prefix);
		cr_expect_str_eq(answer.text, cases[i][1], "%s: %s", cases[i][0], answer.text);
	}
}

Test(unicast, a_reply_with_more_specific_records_is_cut_down)
{
	struct bytes reply =
		hex("20000002 0000000000000000"
		    "00000005 01 10 0000 0000 0001 0a090000 01640164 0001 0001 c0000207"
		    "00000005 01 18 0000 0000 0001 0a098000 01640164 0001 0001 c0000208");

	server->deaf = true;
	send_to("10.9.0.1", "a");
	memcpy(reply.data + 4, itr->last_sent[ENCAPSULATED_CONTROL].data + 36, 8);
	deliver(itr, "192.0.2.100", reader_over(&reply));
	assert_cache("10.9.0.0/17>7 ");
}

Test(unicast, packets_wait_for_one_lookup_but_not_long_for_none)
{
	send_to("10.2.0.9", "a");
	send_to("10.2.0.9", "b");
	run_for(MOMENT);
	send_to("10.2.0.77", "c");
	cr_assert(strcmp(itr->released.text, "abc") == 0);
	cr_assert(itr->sent[ENCAPSULATED_CONTROL] == 1);
	server->deaf = true;
	send_to("8.8.8.8", "d");
	run_for(300 * MILLISECOND);
	cr_assert_str_eq(itr->released.text, "abcd");
	assert_cache("10.2.0.0/24>2 8.8.8.8/32>0 ");
}

Test(unicast, a_site_that_starts_late_is_found_within_seconds)
{
	send_to("10.5.0.1", "a");
	use_for(5);
	start_xtr(5, "");
	use_for(2);
	assert_cache("10.5.0.0/24>5 ");
}

Test(unicast, a_mapping_outlives_its_server_and_its_forgetting_but_not_its_site)
{
	send_to("10.2.0.9", "a");
	use_for(1);
	kill_node(server);
	use_for(600);
	network.nodes[2].deaf = true;
	start_server(SERVER_NODE, "");
	for (uint32_t second = 0; second < 100; second++, use_for(1))
		assert_cache("10.2.0.0/24>2 ");
	kill_node(&network.nodes[2]);
	use_for(220);
	assert_cache("10.2.0.0/15>0 ");
	run_for(5 * SECOND);
	assert_cache("");
}

Test(unicast, a_full_cache_lets_packets_go_at_once)
{
	itr->config.xtr.max_eids = 1;
	send_to("10.2.0.9", "a");
	send_to("8.8.8.8", "b");
	cr_assert(strcmp(itr->released.text, "b") == 0);
	cr_assert(COUNTED(EID_LIMIT) == 1);
}
