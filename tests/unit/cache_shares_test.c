/* No receiver, source or sender can keep the others out of an ITR's or an RTR's tables. */
#include "base/log.h"
#include "tests/support/rtrs.h"

#define FLOODER "10.1.0.66"
#define ANY_SOURCE_GROUP "239.1.1.1"

static struct text warnings;

static void note_line(UNUSED struct log_listener *listener, const char *kind, const char *text)
{
	if (strcmp(kind, "warning") == 0)
		warnings = text_format("%s", text);
}

static void start(void)
{
	static struct log_listener listener = { .receive = note_line };

	network_init();
	log_set_listener(&listener);
	start_server(SERVER_NODE, "");
}

TestSuite(cache_shares, .init = start, .fini = network_clear);

static void assert_warned_of(const char *culprit)
{
	cr_assert(strstr(warnings.text, culprit), "the warning is '%s'", warnings.text);
}

static struct text group(uint32_t number)
{
	return text_format("232.9.%u.%u", number / 256, number % 256);
}

static void start_itr(const char *more)
{
	start_xtr(1, more);
	join(start_xtr(2, ""), "*", ANY_SOURCE_GROUP);
	run_for(MOMENT);
}

static void join_many(uint32_t count)
{
	struct node *etr = start_xtr(3, "");

	for (uint32_t i = 0; i < count; i++)
		join(etr, S, group(i).text);
	run_for(SECOND);
}

static void send_many(struct node *node, const char *source, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		miss(node, source, group(i).text, "");
	run_for(MOMENT);
}

static void assert_served(struct node *node, const char *source)
{
	node->released = (struct text){ "" };
	miss(node, source, ANY_SOURCE_GROUP, "a");
	run_for(MOMENT);
	assert_list(node, source, ANY_SOURCE_GROUP, "2");
	cr_assert_str_eq(node->released.text, "a");
}

Test(cache_shares, a_stream_that_flows_takes_the_place_of_one_that_a_site_has_only_joined)
{
	start_itr("[xtr]\nmax-streams = 4");
	join_many(4);
	assert_served(ITR, S);
	cr_assert_eq(HASH_COUNT(ITR->xtr->cache.entries), 4);
	assert_warned_of("192.0.2.3");
}

static uint64_t count_all_but_the_first(UNUSED struct traffic *traffic, const struct sg *sg)
{
	return sg->group.bytes[3];
}

Test(cache_shares, a_joined_stream_whose_packets_only_the_kernel_has_seen_keeps_its_place)
{
	start_itr("[xtr]\nmax-streams = 200");
	ITR->traffic.packets = count_all_but_the_first;
	join_many(200);
	for (uint32_t i = 175; i < 199; i++)
		miss(ITR, S, group(i).text, "");
	run_for(MOMENT);
	assert_served(ITR, S);
	assert_list(ITR, S, group(0).text, "no route");
	for (uint32_t i = 1; i < 199; i++)
		assert_list(ITR, S, group(i).text, "3");
}

Test(cache_shares, joins_by_other_sites_leave_room_in_the_kernel_for_our_own)
{
	start_itr("[xtr]\nmax-streams = 16");
	for (uint32_t i = 0; i < 4; i++)
		join(ITR, "10.2.0.2", group(i).text);
	join_many(50);
	cr_assert_eq(HASH_COUNT(ITR->xtr->cache.entries), 16 - 4 - 2);
	assert_warned_of("192.0.2.3");
}

/* No packet of a source behind a router comes until the ITR has its list. */
Test(cache_shares, a_site_that_has_joined_much_gives_way_to_another_at_a_routed_source)
{
	start_itr("[xtr]\nmax-streams = 16");
	ITR->xtr->forwarding.prefixes.items->routed = true;
	join_many(50);
	join(&network.nodes[2], S, G);
	run_for(MOMENT);
	assert_list(ITR, S, G, "2");
	run_for(30 * SECOND);
	assert_list(ITR, S, G, "2");
}

Test(cache_shares, streams_that_nobody_receives_give_way)
{
	start_itr("[xtr]\nmax-streams = 16");
	assert_served(ITR, "10.1.0.3");
	for (uint32_t i = 100; i < 200; i++, run_for(MOMENT))
		miss(ITR, text_format("10.1.0.%u", i).text, G, "");
	assert_served(ITR, S);
	assert_list(ITR, "10.1.0.3", ANY_SOURCE_GROUP, "2");
}

Test(cache_shares, one_source_does_not_fill_an_rtr)
{
	start_itr("");
	start_rtr(1, 0, "register = no\n[xtr]\nmax-streams = 16");
	run_for(MOMENT);
	send_many(RTR(1), FLOODER, 100);
	assert_served(RTR(1), S);
	assert_warned_of(FLOODER);
}

Test(cache_shares, one_sender_does_not_fill_an_rtr_with_made_up_sources)
{
	const struct address sender = ip("192.0.2.66");

	start_itr("");
	start_rtr(1, 0, "register = no\n[xtr]\nmax-streams = 16");
	run_for(MOMENT);
	for (uint32_t i = 100; i < 200; i++, run_for(MOMENT)) {
		const struct sg sg = sg_of(text_format("10.1.0.%u", i).text, ANY_SOURCE_GROUP);

		map_cache_miss_from(&RTR(1)->xtr->cache, &sg, &sender,
				    reader_of((const uint8_t *)"", 0), network.fake.now);
	}
	assert_served(RTR(1), S);
	assert_warned_of("192.0.2.66");
}

Test(cache_shares, a_source_with_receivers_may_have_all_until_another_needs_room)
{
	start_itr("[xtr]\nmax-streams = 16");
	join_many(16);
	send_many(ITR, S, 16);
	ITR->packets = 1;
	send_many(ITR, S, 17);
	for (uint32_t i = 0; i < 16; i++)
		assert_list(ITR, S, group(i).text, "3");
	assert_served(ITR, "10.1.0.3");
	assert_warned_of(S);
}

Test(cache_shares, a_flood_at_a_full_cache_causes_few_lookups)
{
	uint32_t before;

	start_itr("[xtr]\nmax-streams = 100");
	send_many(ITR, FLOODER, 100);
	before = ITR->sent[ENCAPSULATED_CONTROL];
	for (uint32_t i = 100; i < 10100; i++, run_for(MILLISECOND / 10))
		miss(ITR, FLOODER, group(i).text, "");
	cr_assert_leq(ITR->sent[ENCAPSULATED_CONTROL] - before, 400);
	assert_served(ITR, S);
}

Test(cache_shares, one_source_does_not_take_all_of_hold_bytes)
{
	start_itr("[xtr]\nhold-bytes = 64");
	for (uint32_t i = 0; i < 100; i++)
		miss(ITR, FLOODER, group(i % 10).text, "x");
	miss(ITR, S, ANY_SOURCE_GROUP, "a");
	run_for(MOMENT);
	cr_assert(strchr(ITR->released.text, 'a'));
	assert_warned_of(FLOODER);
	ITR->released = (struct text){ "" };
	for (uint32_t i = 0; i < 56; i++)
		miss(ITR, FLOODER, G, "x");
	run_for(MOMENT);
	cr_assert_eq(strlen(ITR->released.text), 56, "its share is free again");
}

static void hint(const char *sender, uint8_t length, uint32_t number)
{
	const struct bytes notify =
		hex(text_format("40000001 0000000000000001 00 00 0000 00000005 00 %02x 0000 0000"
				"4003 0000 0900 0014 00000000 0000 %02x 20 0001 %s 0001 e809%04x",
				length, length, length == 32 ? "0a010002" : "0a000000", number)
			    .text);

	deliver(ITR, sender, reader_over(&notify));
}

static bool is_hint_followed(uint32_t number)
{
	const uint32_t before = ITR->sent[ENCAPSULATED_CONTROL];

	hint("192.0.2.30", 32, number);
	return ITR->sent[ENCAPSULATED_CONTROL] > before;
}

Test(cache_shares, a_strangers_map_notifies_do_not_crowd_out_another_servers)
{
	start_itr("");
	send_many(ITR, S, 1500);
	hint("192.0.2.66", 8, 0);
	cr_assert(is_hint_followed(1), "after a hint for a prefix");
	for (uint32_t i = 0; i < 5000; i++)
		hint(text_format("198.51.100.%u", i % 256).text, 32, 0);
	cr_assert(is_hint_followed(2), "after many hints for one stream");
	for (uint32_t i = 4; i < 1500; i++)
		hint("192.0.2.66", 32, i);
	cr_assert(is_hint_followed(3), "after hints for many streams");
	assert_warned_of("192.0.2.66");
}

static void send_to(const char *address)
{
	const struct eid eid = entry_of(address, NULL);

	eid_cache_miss(&ITR->xtr->eids, &eid, reader_of((const uint8_t *)"a", 1), true,
		       network.fake.now);
	run_for(MOMENT);
}

static bool has_eid(const char *prefix)
{
	const struct eid eid = entry_of(prefix, NULL);

	return TABLE_FIND(ITR->xtr->eids.entries, &eid);
}

Test(cache_shares, a_prefix_without_rlocs_gives_way_in_the_eid_cache)
{
	start_itr("[xtr]\nmax-eids = 2");
	start_xtr(3, "");
	send_to("8.8.8.8");
	send_to("10.2.0.9");
	send_to("10.3.0.9");
	cr_assert(has_eid("10.2.0.0/24"));
	cr_assert(has_eid("10.3.0.0/24"));
}

Test(cache_shares, one_xtrs_prefixes_do_not_fill_the_eid_cache)
{
	site_prefix_list_t prefixes = {};

	start_itr("[xtr]\nmax-eids = 8");
	for (uint32_t i = 0; i < 20; i++)
		ARRAY_APPEND(&prefixes,
			     (struct site_prefix){
				     .eid = entry_of(text_format("10.3.0.%u", i).text, NULL),
				     .vif = 1 });
	xtr_set_prefixes(start_xtr(3, "")->xtr, &prefixes, network.fake.now);
	ARRAY_CLEAR(&prefixes);
	start_xtr(4, "");
	run_for(MOMENT);
	send_to("10.4.0.9");
	for (uint32_t i = 0; i < 20; i++)
		send_to(text_format("10.3.0.%u", i).text);
	send_to("10.2.0.9");
	cr_assert(has_eid("10.2.0.0/24"));
	cr_assert(has_eid("10.4.0.0/24"));
	assert_warned_of("192.0.2.3");
}
