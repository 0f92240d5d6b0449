/* Site "greedy" has a key, and fills each shared table. Site "all" must still be served. */
#include "base/log.h"
#include "mapping/snapshot.h"
#include "tests/support/rtrs.h"

#define ANY "0.0.0.0/0"
#define GREEDY_SENDER "172.16.255.1"
#define SITES "[site greedy]\nkey = greedy\neid-prefix = 10.0.0.0/8\n"

/* These are registrations of the RLOCs 172.16.0.0 + `first` and on, each by an xTR of its own. */
struct flood {
	struct eid eid;
	uint32_t first;
	uint32_t count;
	const char *key;      /* NULL for greedy's */
	uint32_t per_message; /* the RLOCs of each xTR; 0 for one */
	bool has_no_xtr_id;
	bool is_direct; /* Each Map-Register comes from its RLOC. */
	bool are_rtrs;
};

static struct node *server, *itr;
static struct builder builder;
static struct record record;
static bool greedy_is_blamed, victim_is_blamed;

static void note_line(UNUSED struct log_listener *listener, const char *kind, const char *text)
{
	if (strcmp(kind, "warning") != 0)
		return;
	greedy_is_blamed |= strstr(text, "site greedy") != NULL;
	victim_is_blamed |= strstr(text, "site all") != NULL;
}

static void start(void)
{
	static struct log_listener listener = { .receive = note_line };

	network_init();
	log_set_listener(&listener);
}

TestSuite(shares, .init = start, .fini = network_clear);

static void start_with(const char *more)
{
	server = start_server(SERVER_NODE, text_format(SITES "%s", more).text);
	itr = start_xtr(1, "");
	run_for(MOMENT);
}

static struct address made_up(uint32_t number)
{
	return (struct address){ .family = FAMILY_IPV4,
				 .bytes = { 172, (uint8_t)(16 + (number >> 16)),
					    (uint8_t)(number >> 8), (uint8_t)number } };
}

static void send_flood(struct flood flood)
{
	static uint64_t nonce;
	const uint32_t step = flood.per_message ?: 1;
	struct auth_key key = { .algorithm = AUTH_HMAC_SHA256 };

	strlcpy(key.secret, flood.key ?: "greedy", sizeof(key.secret));
	for (uint32_t n = flood.first; n < flood.first + flood.count; n += step) {
		const struct address first = made_up(n);
		struct xtr_id id = { { 0xee } };

		memcpy(id.bytes + 1, first.bytes, 4);
		record_init(&record, &flood.eid, 3);
		for (uint32_t i = 0; i < step; i++) {
			const struct address address = made_up(n + i);

			record.rlocs[record.rloc_count++] = rloc_of(&address);
			record.rlocs[i].level = flood.are_rtrs ? 0 : LEVEL_ETR;
		}
		builder_start(&builder, &(struct message_head){
						.type = MAP_REGISTER,
						.flags = REGISTER_MERGE | REGISTER_PROXY_REPLY,
						.nonce = ++nonce,
						.key = &key,
						.xtr_id = flood.has_no_xtr_id ? NULL : &id });
		cr_assert(builder_add(&builder, &record));
		deliver(server, flood.is_direct ? address_text(&first).text : GREEDY_SENDER,
			builder_finish(&builder));
	}
}

#define FLOOD(...) (send_flood((struct flood){ __VA_ARGS__ }), run_for(MOMENT))

static const struct rloc_set *list_of(const struct node *node, const char *group)
{
	const struct sg sg = sg_of(S, group);
	const struct forwarding_entry *entry = TABLE_FIND(node->xtr->forwarding.entries, &sg);

	return entry ? entry->rlocs : NULL;
}

static uint32_t count_listed(const struct node *node, struct address low, struct address high)
{
	const struct rloc_set *list = list_of(node, G);
	uint32_t count = 0;

	for (uint32_t i = 0; i < rloc_set_count(list); i++)
		count += address_compare(&list->rlocs[i], &low) >= 0 &&
			 address_compare(&list->rlocs[i], &high) <= 0;
	return count;
}

static bool sends_to(const struct node *node, const struct node *etr)
{
	return count_listed(node, etr->address, etr->address);
}

static struct node *start_receiver(uint32_t number, const char *source)
{
	struct node *etr = start_xtr(number, "");

	join(etr, source, G);
	run_for(SECOND);
	return etr;
}

static void assert_greedy_gave_way(void)
{
	cr_assert(COUNTED(SHARE_EXCEEDED));
	cr_assert(greedy_is_blamed);
	cr_assert(!victim_is_blamed);
}

/* One receiver joins before the floods, and two join after them. */
static void assert_served_despite(const char *mapping, const struct flood *floods, size_t count)
{
	const struct node *early, *late, *any_source;

	start_with(mapping);
	early = start_receiver(11, S);
	for (size_t i = 0; i < count; i++)
		send_flood(floods[i]);
	late = start_receiver(12, S);
	any_source = start_receiver(13, "*");
	cr_assert(sends_to(itr, early));
	cr_assert(sends_to(itr, late));
	cr_assert(sends_to(itr, any_source));
	cr_assert_leq(rloc_set_count(list_of(itr, G)), RECORD_RLOCS_MAX);
	assert_greedy_gave_way();
}

Test(shares, one_xtr_cannot_fill_a_list)
{
	assert_served_despite(
		"", &(struct flood){ entry_of(ANY, "224.0.0.0/4"), 0, 1024, .per_message = 1024 },
		1);
	FLOOD(entry_of(S, G), 0, XTR_RLOCS_MAX + 1, .per_message = XTR_RLOCS_MAX + 1);
	assert_list(itr, S, G, "11 12 13");
	FLOOD(entry_of(S, G), 0, XTR_RLOCS_MAX, .per_message = XTR_RLOCS_MAX);
	cr_assert_eq(rloc_set_count(list_of(itr, G)), 3 + XTR_RLOCS_MAX);
}

Test(shares, entries_for_ranges_of_groups_take_a_quarter_of_a_list)
{
	const struct flood floods[] = { { entry_of(ANY, "232.0.0.0/8"), 0, 200 },
					{ entry_of(ANY, "224.0.0.0/4"), 200, 1024,
					  .per_message = 1024, .has_no_xtr_id = true } };

	assert_served_despite("", floods, LENGTH_OF(floods));
	cr_assert_eq(rloc_set_count(list_of(itr, G)), 3 + 256);
}

Test(shares, range_joins_beyond_a_lowered_limit_expire)
{
	start_with("");
	start_receiver(11, S);
	FLOOD(entry_of(ANY, "224.0.0.0/4"), 0, 10);
	server->config.mapping.sites.items[1].max_range_joins = 2;
	server_reconfigure(server->server, false, network.fake.now);
	for (uint32_t minute = 0; minute < 4; minute++) {
		run_for(MINUTE);
		FLOOD(entry_of(ANY, "224.0.0.0/4"), 0, 10);
	}
	cr_assert_eq(
		registry_usage_of(&server->server->registry, &server->config.mapping.sites.items[1])
			->members,
		2);
}

Test(shares, invented_xtr_ids_give_way)
{
	assert_served_despite("", &(struct flood){ entry_of(S, G), 0, 1024 }, 1);
}

Test(shares, so_do_rlocs_with_no_xtr_id)
{
	assert_served_despite("",
			      &(struct flood){ entry_of(ANY, G), 0, 1024, .per_message = 1024,
					       .has_no_xtr_id = true },
			      1);
}

Test(shares, so_do_spoofed_xtrs_in_several_entries)
{
	const struct flood floods[] = { { entry_of("10.1.0.0/16", G), 0, 512, .is_direct = true },
					{ entry_of(ANY, G), 512, 512, .is_direct = true } };

	assert_served_despite("[mapping]\nreplication = complete", floods, LENGTH_OF(floods));
}

Test(shares, made_up_rtrs_get_no_stream_and_no_room_for_more_etrs)
{
	const struct flood floods[] = { { entry_of(ANY, "224.0.0.0/4"), 5000, 300,
					  .are_rtrs = true },
					{ entry_of(S, G), 0, 3000 } };

	assert_served_despite("", floods, LENGTH_OF(floods));
	cr_assert(!server->server->notifier.changes);
}

Test(shares, a_site_cannot_take_an_rloc_off_a_list_by_naming_it_too)
{
	start_with("");
	FLOOD(entry_of(S, G), 0, 1024);
	FLOOD(entry_of(ANY, G), 1023, 1, .key = "secret");
	FLOOD(entry_of(ANY, G), 2000, 10, .key = "secret");
	cr_assert_eq(count_listed(itr, made_up(1023), made_up(2009)), 11);
}

Test(shares, real_xtrs_of_one_site_may_have_a_whole_list_and_lose_little_to_made_up_ones)
{
	start_with("");
	FLOOD(entry_of(S, G), 2000, 1024, .key = "secret", .is_direct = true);
	cr_assert_eq(count_listed(itr, made_up(2000), made_up(3023)), 1024);
	cr_assert(!COUNTED(SHARE_EXCEEDED));
	FLOOD(entry_of(S, G), 0, 1024);
	cr_assert_eq(count_listed(itr, made_up(2000), made_up(3023)), 1024 - 16);
}

Test(shares, two_sites_of_real_xtrs_get_half_each_and_keep_their_oldest)
{
	start_with("");
	FLOOD(entry_of(S, G), 2000, 512, .key = "secret", .is_direct = true);
	FLOOD(entry_of(S, G), 1024, 512, .key = "secret", .is_direct = true);
	FLOOD(entry_of(S, G), 0, 1024, .is_direct = true);
	cr_assert_eq(count_listed(itr, made_up(0), made_up(511)), 512);
	cr_assert_eq(count_listed(itr, made_up(2000), made_up(2511)), 512);
}

Test(shares, made_up_rlocs_give_way_to_an_xtr_of_their_own_site)
{
	start_with("");
	FLOOD(entry_of(S, G), 0, 1024, .key = "secret");
	cr_assert(sends_to(itr, start_receiver(11, S)));
}

Test(shares, restored_members_keep_their_standing)
{
	static uint8_t key_bytes[SNAPSHOT_KEY_MAX], value_bytes[1 << 18];
	struct writer key = writer_of(key_bytes, sizeof(key_bytes)),
		      value = writer_of(value_bytes, sizeof(value_bytes));
	const struct eid eid = entry_of(S, G);

	start_with("");
	FLOOD(eid, 2000, 1000, .key = "secret", .is_direct = true);
	FLOOD(eid, 0, 1024);
	cr_assert(snapshot_entry(server->server, &eid, &key, &value));
	kill_node(server);
	kill_node(itr);
	start_with("");
	cr_assert_eq(snapshot_restore_entry(server->server, reader_of(key_bytes, key.length),
					    reader_of(value_bytes, value.length), network.fake.now),
		     RESTORED);
	run_for(MOMENT);
	cr_assert_eq(count_listed(itr, made_up(2000), made_up(2999)), 1000);
	cr_assert_eq(count_listed(itr, made_up(0), made_up(1023)), 24);
}

Test(shares, the_rlocs_of_a_prefix_are_shared)
{
	const struct eid prefix = entry_of("10.2.0.0/24", NULL);

	start_with("");
	FLOOD(prefix, 0, PREFIX_RLOCS_MAX);
	start_xtr(2, "");
	run_for(MOMENT);
	server_answer(server->server, &prefix, &(address_list_t){}, &record, network.fake.now);
	cr_assert_eq(record.rloc_count, PREFIX_RLOCS_MAX);
	cr_assert(address_equal(&record.rlocs[PREFIX_RLOCS_MAX - 1].address,
				&network.nodes[2].address));
	assert_greedy_gave_way();
}

Test(shares, a_full_registry_takes_from_the_largest_site)
{
	start_with("[mapping]\nmax-registrations = 20");
	for (uint32_t i = 0; i < 19; i++)
		FLOOD(entry_of(S, text_format("232.9.0.%u", i).text), 0, 1);
	start_receiver(11, S);
	start_receiver(12, S);
	FLOOD(entry_of(S, G), 0, 5);
	assert_list(itr, S, G, "11 12");
	cr_assert_eq(server->server->registry.member_count, 20);
	assert_greedy_gave_way();
}

Test(shares, a_full_entry_takes_from_the_largest_site)
{
	const struct eid eid = entry_of(S, G);

	start_with("");
	FLOOD(entry_of(ANY, "224.0.0.0/4"), 70000, 1, .are_rtrs = true);
	FLOOD(eid, 0, ENTRY_MEMBERS_MAX, .per_message = 32);
	cr_assert(sends_to(itr, start_receiver(11, S)));
	cr_assert_eq(PRESENT(TABLE_FIND(server->server->registry.entries, &eid))->members.count,
		     ENTRY_MEMBERS_MAX);
}

Test(shares, made_up_rtrs_give_their_entries_to_a_real_one)
{
	start_with("[mapping]\nmax-rtr-entries = 10");
	FLOOD(entry_of(ANY, "224.0.0.0/4"), 0, 10, .are_rtrs = true);
	start_rtr(1, 0, "");
	start_receiver(11, S);
	assert_list(itr, S, G, "21");
	cr_assert_eq(server->server->registry.rtr_entries.count, 10);
	assert_greedy_gave_way();
}

Test(shares, a_site_has_only_so_many_pairs_of_mask_lengths)
{
	start_with("max-range-joins = 1000");
	for (uint32_t i = 0; i < 33 * 20; i++)
		FLOOD(entry_of(text_format("0.0.0.0/%u", i % 33).text,
			       text_format("232.0.0.0/%u", 8 + i / 33).text),
		      0, 1);
	cr_assert_eq(server->server->registry.masks.count, 1 + SITE_MASK_PAIRS_MAX);
	cr_assert(sends_to(itr, start_receiver(11, S)));
	assert_greedy_gave_way();
}

Test(shares, a_tree_whose_senders_are_full_has_room_for_another_site)
{
	const struct node *etr;

	start_with("");
	start_rtr(1, 0, "");
	run_for(MOMENT);
	FLOOD(entry_of(S, G), 0, 3000);
	run_for(SECOND);
	etr = start_receiver(11, S);
	cr_assert_eq(sends_to(itr, etr) + sends_to(RTR(1), etr), 1);
	assert_greedy_gave_way();
}

Test(shares, the_site_with_the_most_tree_places_gives_up_trees)
{
	start_with("[mapping]\nmax-tree-places = 20");
	start_rtr(1, 0, "");
	run_for(MOMENT);
	for (uint32_t i = 0; i < 5; i++)
		FLOOD(entry_of(S, text_format("232.9.0.%u", i).text), 0, 3);
	run_for(SECOND);
	cr_assert_eq(server->server->rtr_trees.places, 20);
	start_receiver(11, S);
	assert_list(itr, S, G, "21");
	assert_list(itr, S, "232.9.0.0", "0 1 2");
	assert_greedy_gave_way();
}

static struct node *start_greedy_xtr(const char *more)
{
	struct node *greedy = start_node(
		9, "[interface site0]\n[map-server 192.0.2.100]\nkey = greedy\n%s", more);

	run_for(MOMENT);
	return greedy;
}

Test(shares, an_itr_that_never_acknowledges_gives_way_in_the_notifier)
{
	start_with("[mapping]\nmax-notifications = 5");
	start_greedy_xtr("")->deaf = true;
	for (uint32_t i = 0; i < 10; i++)
		FLOOD(entry_of("10.9.0.2", text_format("232.9.0.%u", i).text), 0, 1);
	cr_assert_eq(server->server->notifier.holdings.table->size, 5);
	cr_assert(sends_to(itr, start_receiver(11, S)));
	assert_greedy_gave_way();
}

Test(shares, a_site_that_asks_for_many_streams_gives_up_its_watches)
{
	struct node *greedy;

	start_with("[mapping]\nmax-watches = 4");
	greedy = start_greedy_xtr("");
	for (uint32_t i = 0; i < 10; i++)
		miss(greedy, "10.9.0.2", text_format("232.9.0.%u", i).text, "");
	run_for(MOMENT);
	miss(itr, S, G, "");
	run_for(MOMENT);
	cr_assert(sends_to(itr, start_receiver(11, "*")));
	cr_assert_eq(server->server->watches.unregistered, 4);
	assert_greedy_gave_way();
}

/* The request asks for the list of (S,G), and names `itr_rloc` as the place for the reply. */
static void ask(const char *sender, const char *itr_rloc)
{
	deliver(server, sender,
		reader_over((struct bytes[]){ hex(
			text_format(
				"10000001 0000000000000001 0000 0001 %s 00 20 4003 0000 0900 0014 00000000 0000 2020 0001 0a010002 0001 e8010101",
				itr_rloc)
				.text) }));
}

static void assert_answered_despite(const char *sender)
{
	uint64_t replies;

	start_with("[mapping]\nreply-rate = 10");
	start_greedy_xtr("");
	for (uint32_t i = 0; i < 50; i++)
		ask(sender, "c0000201");
	replies = COUNTED(REPLIES_SENT);
	cr_assert(COUNTED(REPLY_RATE_LIMITED));
	ask("192.0.2.1", "c0000201");
	cr_assert_eq(COUNTED(REPLIES_SENT), replies + 1);
}

Test(shares, a_site_cannot_use_up_the_replies_of_another)
{
	assert_answered_despite("192.0.2.9");
}

Test(shares, nor_can_a_stranger)
{
	assert_answered_despite("203.0.113.1");
}

/* A border node has no prefix to register, so the server knows it only by its keepalives. */
Test(shares, nor_those_of_a_node_that_registers_nothing)
{
	uint64_t replies;

	start_with("[mapping]\nreply-rate = 10");
	start_node(
		21,
		"[node]\nroles = rtr\nsignaling = pim\n[rtr]\nregister = no\n[map-server 192.0.2.100]\nkey = secret\n");
	run_for(10 * SECOND);
	cr_assert_not(
		registry_knows_anywhere(&server->server->registry, &network.nodes[21].address));
	for (uint32_t i = 0; i < 50; i++)
		ask("203.0.113.1", "c0000215");
	replies = COUNTED(REPLIES_SENT);
	cr_assert(COUNTED(REPLY_RATE_LIMITED));
	ask("192.0.2.21", "c0000215");
	cr_assert_eq(COUNTED(REPLIES_SENT), replies + 1);
}

/* The server's resolver never answers, so whatever waits for it stays. */
static void ask_about_remote_sources(const char *limit)
{
	struct node *greedy;

	start_with(text_format("[node]\nmap-resolver = 192.0.2.39\n[mapping]\n%s", limit).text);
	greedy = start_greedy_xtr("");
	for (uint32_t i = 0; i <= 10; i++) {
		const struct eid eid = entry_of(text_format("10.77.0.%u", i).text, G);
		struct lookup lookup = {};

		lookup_start(&(i < 10 ? greedy : itr)->xtr->resolver, &lookup, &eid, NULL, NULL,
			     network.fake.now);
		lookup_cancel(&lookup);
	}
	run_for(MOMENT);
}

static uint32_t held_by_victim(const struct holdings *holdings)
{
	const struct owner victim = owner_of_site(server->config.mapping.sites.items);

	return holdings_size_of(holdings, &victim);
}

Test(shares, waiting_requests_are_shared)
{
	ask_about_remote_sources("max-waiting = 4");
	cr_assert_eq(server->federation.parked, 4);
	cr_assert_eq(held_by_victim(&server->federation.parked_holdings), 1);
	assert_greedy_gave_way();
}

Test(shares, remote_sources_are_shared)
{
	ask_about_remote_sources("max-remote-sources = 4");
	cr_assert_eq(held_by_victim(&server->federation.remote_holdings), 1);
	assert_greedy_gave_way();
}

Test(shares, the_rate_of_source_lookups_is_shared)
{
	ask_about_remote_sources("source-rate = 4");
	cr_assert_eq(server->federation.parked, 4 + 1);
	cr_assert_eq(held_by_victim(&server->federation.parked_holdings), 1);
}

Test(shares, pending_requests_are_shared)
{
	struct node *greedy;

	start_with("[ddt]\nroot = 192.0.2.30\nmax-pending = 8");
	greedy = start_greedy_xtr("");
	for (uint32_t i = 0; i < 10; i++)
		resolve(greedy, text_format("11.0.0.%u", i).text);
	cr_assert(COUNTED(DDT_LIMIT));
	resolve(itr, "12.0.0.1");
	cr_assert_eq(held_by_victim(&server->federation.client.holdings), 1);
	assert_greedy_gave_way();
}
