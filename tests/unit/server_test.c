/* The Map-Server, against our own xTRs in simulated time, and against messages made by hand. */
#include "mapping/answer.h"
#include "tests/support/network.h"

#define S "10.1.0.2"
#define G "239.1.1.1"

static struct node *server, *itr;
static struct builder builder;
static struct record record;

static void start_two(void)
{
	network_init();
	server = start_server(
		SERVER_NODE,
		"groups = 232.0.0.0/8, 239.0.0.0/8\n"
		"[site other]\nkey = another\neid-prefix = 172.16.0.0/12, 10.0.0.0/8\n");
	itr = start_xtr(1, "");
	run_for(MOMENT);
}

TestSuite(server, .init = start_two, .fini = network_clear);

/* An xTR-ID of 0 leaves it out. The RLOC is 198.18.0.0 plus `rloc`. */
static void register_as(const char *secret, uint16_t id, struct eid eid, uint16_t rloc,
			uint32_t ttl)
{
	static uint64_t nonce;
	const struct xtr_id xtr_id = { { 0xee, (uint8_t)(id >> 8), (uint8_t)id } };
	const struct address address = {
		.family = FAMILY_IPV4, .bytes = { 198, 18, (uint8_t)(rloc >> 8), (uint8_t)rloc }
	};
	struct auth_key key = { .id = 0, .algorithm = AUTH_HMAC_SHA256 };

	strlcpy(key.secret, secret, sizeof(key.secret));
	record_init(&record, &eid, ttl);
	record.rlocs[record.rloc_count++] = rloc_of(&address);
	builder_start(&builder,
		      &(struct message_head){ .type = MAP_REGISTER,
					      .flags = REGISTER_MERGE | REGISTER_WANT_NOTIFY,
					      .nonce = ++nonce,
					      .key = &key,
					      .xtr_id = id ? &xtr_id : NULL });
	builder_add(&builder, &record);
	deliver(server, "198.18.0.0", builder_finish(&builder));
	run_for(MOMENT);
}

static const struct record *answer(struct eid eid)
{
	answer_compose(&server->server->registry, &eid, &record, network.fake.now);
	return &record;
}

Test(server, lists_merge_in_order_with_each_rloc_once)
{
	const struct eid eid = entry_of(S, G);

	register_as("secret", 1, eid, 9, 3);
	register_as("secret", 2, eid, 4, 3);
	register_as("secret", 3, eid, 9, 3);
	assert_list(itr, S, G, "4 9");
	register_as("secret", 1, eid, 9, 0);
	assert_list(itr, S, G, "4 9");
	register_as("secret", 3, eid, 7, 3);
	assert_list(itr, S, G, "4 7");
	assert_bytes(
		reader_over(&server->last_sent[MAP_NOTIFY]),
		"40000001 ................ 00 02 0010 ................................"
		"00000005 01 20 0000 0000 4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 ef010101"
		"01 64 01 64 0001 4003 0000 0d00 0014 000000 80 0001 c6120004 000000 80 0001 c6120007");
}

Test(server, without_an_xtr_id_an_entry_is_its_rlocs)
{
	register_as("secret", 0, entry_of(S, G), 4, 3);
	register_as("secret", 0, entry_of(S, G), 5, 3);
	assert_list(itr, S, G, "4 5");
	register_as("secret", 0, entry_of(S, G), 4, 0);
	assert_list(itr, S, G, "5");
}

Test(server, a_site_registers_only_its_own_and_withdraws_only_its_own)
{
	struct eid tenant = entry_of("10.7.0.0/24", NULL);
	const uint32_t acknowledgements = server->sent[MAP_NOTIFY];

	tenant.instance = 5;
	register_as("wrong", 1, entry_of(S, G), 1, 3);
	register_as("secret", 1, entry_of(S, "225.1.1.1"), 1, 3);
	register_as("secret", 1, entry_of("172.16.0.0/24", NULL), 1, 3);
	register_as("secret", 1, entry_of("10.0.0.0/7", NULL), 1, 3);
	register_as("secret", 1, tenant, 1, 3);
	cr_assert(COUNTED(AUTH_FAILED) == 1);
	cr_assert(COUNTED(REGISTER_REFUSED) == 4);
	cr_assert_eq(server->sent[MAP_NOTIFY], acknowledgements);
	register_as("secret", 1, entry_of(S, G), 1, 3);
	register_as("another", 1, entry_of(S, G), 1, 0);
	assert_list(itr, S, G, "1");
}

Test(server, each_etr_expires_by_itself)
{
	join(start_xtr(2, ""), S, G);
	register_as("secret", 1, entry_of(S, G), 9, 3);
	run_for(3 * MINUTE - SECOND);
	assert_list(itr, S, G, "2 9");
	run_for(SECOND);
	assert_list(itr, S, G, "2");
}

Test(server, an_answer_is_the_union_of_all_covering_entries)
{
	register_as("secret", 1, entry_of(S, G), 1, 3);
	register_as("secret", 2, entry_of("0.0.0.0/0", G), 2, 3);
	register_as("secret", 3, entry_of("10.1.0.0/16", "239.1.0.0/16"), 3, 3);
	register_as("secret", 4, entry_of("10.2.0.0/16", G), 4, 3);
	assert_list(itr, S, G, "1 2 3");
	register_as("secret", 1, entry_of(S, G), 1, 0);
	register_as("secret", 2, entry_of("0.0.0.0/0", G), 2, 0);
	assert_list(itr, S, G, "3");
}

Test(server, an_itr_that_got_a_negative_reply_hears_of_the_first_any_source_join)
{
	miss(itr, S, G, "a");
	run_for(MOMENT);
	assert_bytes(reader_over(&server->last_sent[MAP_REPLY]),
		     "20000001 ................ 00000001 00 20 6000 0000"
		     "4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 ef010101");
	register_as("secret", 2, entry_of("0.0.0.0/0", G), 2, 3);
	assert_list(itr, S, G, "2");
}

Test(server, unicast_answers_follow_rfc_9301)
{
	cr_assert(answer(entry_of(S, NULL))->rloc_count == 1);
	cr_assert(record.eid.prefix.length == 24);
	cr_assert(!record.authoritative);
	cr_assert(!record.rlocs[0].local);
	cr_assert(answer(entry_of("10.9.0.1", NULL))->ttl_minutes == 1);
	cr_assert(record.action == ACTION_FORWARD_NATIVELY);
	cr_assert(answer(entry_of("8.0.0.1", NULL))->ttl_minutes == 15);
	cr_assert(record.action == ACTION_FORWARD_NATIVELY);
}

Test(server, every_itr_of_the_longest_prefix_is_told)
{
	struct node *twin = start_xtr(3, ""), *wider = start_xtr(4, "");
	struct site_prefix same = { .eid = entry_of("10.1.0.0/24", NULL), .vif = 1 },
			   wide = { .eid = entry_of("10.1.0.0/16", NULL), .vif = 1 };

	xtr_set_prefixes(twin->xtr, &(site_prefix_list_t){ .items = &same, .count = 1 },
			 network.fake.now);
	xtr_set_prefixes(wider->xtr, &(site_prefix_list_t){ .items = &wide, .count = 1 },
			 network.fake.now);
	run_for(MOMENT);
	register_as("secret", 1, entry_of(S, G), 9, 3);
	assert_list(itr, S, G, "9");
	assert_list(twin, S, G, "9");
	assert_list(wider, S, G, "no route");
}

Test(server, a_notify_is_resent_until_acknowledged_with_the_latest_list)
{
	itr->deaf = true;
	register_as("secret", 1, entry_of(S, G), 1, 3);
	register_as("secret", 2, entry_of(S, G), 2, 3);
	run_for(1500 * MILLISECOND);
	cr_assert_eq(COUNTED(NOTIFIES_RESENT), 3, "the outdated one is not resent");
	itr->deaf = false;
	run_for(MINUTE);
	assert_list(itr, S, G, "1 2");
	cr_assert(COUNTED(NOTIFIES_RESENT) == 4);
	cr_assert(COUNTED(NOTIFY_ACKS_RECEIVED) == 1);
}

Test(server, a_dead_itr_is_told_only_until_it_expires)
{
	kill_node(itr);
	join(start_xtr(2, ""), S, G);
	run_for(4 * MINUTE);
	cr_assert(!server->server->notifier.changes);
	cr_assert(!server->server->notifier.subscribers);
}

Test(server, a_storm_of_joins_is_coalesced)
{
	for (uint32_t n = 2; n < NODES_MAX; n++)
		join(start_xtr(n, ""), S, G);
	run_for(MOMENT);
	cr_assert_eq(rloc_set_count(itr->xtr->cache.entries->rlocs), NODES_MAX - 2);
	cr_assert_leq(COUNTED(NOTIFIES_SENT), 2);
}

Test(server, the_1025th_rloc_is_refused_and_the_others_stay)
{
	for (uint16_t n = 1; n <= RECORD_RLOCS_MAX + 1; n++)
		register_as("secret", n, entry_of(S, G), n, 3);
	cr_assert_eq(COUNTED(LIST_FULL), 1);
	cr_assert_eq(rloc_set_count(itr->xtr->cache.entries->rlocs), RECORD_RLOCS_MAX);
	register_as("secret", 5, entry_of(S, G), 2000, 3);
	cr_assert_eq(COUNTED(LIST_FULL), 1, "a member may still change its RLOC");
	register_as("secret", 3000, entry_of("0.0.0.0/0", G), 3000, 3);
	cr_assert_eq(COUNTED(LIST_FULL), 2, "nor may an any-source site push one out");
	cr_assert_eq(itr->xtr->cache.entries->rlocs->rlocs[0].bytes[3], 1);
	cr_assert(!COUNTED(SHARE_EXCEEDED));
}

Test(server, replies_are_limited_per_peer)
{
	server->config.mapping.reply_rate = 10;
	for (uint32_t i = 0; i < 25; i++)
		miss(itr, S, text_format("239.2.0.%u", i).text, "a");
	run_for(MOMENT);
	cr_assert(COUNTED(REPLIES_SENT) == 10);
	cr_assert(COUNTED(REPLY_RATE_LIMITED) == 15);
}

Test(server, a_dead_source_is_forgotten_however_its_receivers_change)
{
	register_as("secret", 2, entry_of("0.0.0.0/0", G), 2, 3);
	miss(itr, S, G, "a");
	itr->packets = 1;
	for (uint16_t round = 0; round < 60; round++) {
		if (COUNTED(IDLE_EVICTIONS))
			itr->packets = 0; /* the evicted stream's counter is gone */
		register_as("secret", 2, entry_of("0.0.0.0/0", G), round, 3);
		run_for(30 * SECOND);
	}
	assert_list(itr, S, G, "no route");
	cr_assert_eq(server->server->watches.unregistered, 0);
}
