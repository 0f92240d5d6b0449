/* Lost messages, dead servers and forgotten state, in simulated time. */
#include "mapping/snapshot.h"
#include "tests/support/network.h"
#include "xtr/saved.h"

#define S "10.1.0.2"
#define G "239.1.1.1"
#define SECOND_SERVER 39
#define WITH_SECOND_SERVER "[map-server 192.0.2.39]\nkey = secret\n"

static struct node *const itr = &network.nodes[1];

TestSuite(faults, .init = network_init, .fini = network_clear);

static void restart_with_no_state(uint32_t number)
{
	kill_node(&network.nodes[number]);
	server_warm_up(start_server(number, "")->server, 0, network.fake.now);
}

static void list_stays(const char *wanted, duration_t span)
{
	for (; span > 0; span -= MILLISECOND, itr->packets++) {
		run_for(MILLISECOND);
		assert_list(itr, S, G, wanted);
	}
}

static void start_stream(const char *more)
{
	start_server(SERVER_NODE, "");
	start_xtr(1, more);
	for (uint32_t n = 2; n <= 4; n++)
		join(start_xtr(n, more), n == 4 ? "*" : S, G);
	run_for(10 * SECOND);
	assert_list(itr, S, G, "2 3 4");
}

Test(faults, a_server_that_has_forgotten_shrinks_no_list_and_serves_new_joins)
{
	start_stream("");
	network.nodes[3].deaf = true; /* so it does not notice, and refreshes only after a minute */
	restart_with_no_state(SERVER_NODE);
	list_stays("2 3 4", 5 * SECOND);
	join(start_xtr(5, ""), S, G);
	run_for(MOMENT);
	list_stays("2 3 4 5", 5 * SECOND);
	restart_with_no_state(SERVER_NODE);
	list_stays("2 3 4 5", 5 * MINUTE);
}

Test(faults, what_was_kept_for_a_forgetful_server_goes_if_it_never_registers)
{
	start_stream("");
	kill_node(&network.nodes[3]);
	restart_with_no_state(SERVER_NODE);
	list_stays("2 3 4", 2 * MINUTE);
	run_for(10 * SECOND);
	assert_list(itr, S, G, "2 4");
}

Test(faults, either_of_two_servers_may_die)
{
	start_server(SECOND_SERVER, "");
	start_stream(WITH_SECOND_SERVER);
	kill_node(&network.nodes[SERVER_NODE]);
	list_stays("2 3 4", SECOND);
	join(start_xtr(5, WITH_SECOND_SERVER), S, G);
	run_for(MOMENT);
	list_stays("2 3 4 5", SECOND);
	leave(&network.nodes[2], S, G);
	run_for(10 * SECOND);
	assert_list(itr, S, G, "3 4 5");

	restart_with_no_state(SERVER_NODE);
	list_stays("3 4 5", 10 * SECOND);
	kill_node(&network.nodes[SECOND_SERVER]);
	list_stays("3 4 5", 6 * MINUTE);
}

Test(faults, the_server_that_died_first_shrinks_no_list_if_it_is_missed_last)
{
	start_server(SECOND_SERVER, "");
	start_stream(WITH_SECOND_SERVER);
	kill_node(&network.nodes[SECOND_SERVER]);
	join(start_xtr(5, WITH_SECOND_SERVER), S, G);
	run_for(MOMENT);
	kill_node(&network.nodes[SERVER_NODE]);
	cache_entries_set_silent(&itr->xtr->cache, 0, true, network.fake.now);
	list_stays("2 3 4 5", 2 * MINUTE);
}

Test(faults, a_long_partition_heals_without_a_gap)
{
	start_stream("");
	network.nodes[SERVER_NODE].deaf = true;
	list_stays("2 3 4", 4 * MINUTE);
	network.nodes[SERVER_NODE].deaf = false;
	list_stays("2 3 4", MINUTE);
}

Test(faults, both_servers_die_and_one_comes_back_having_forgotten)
{
	start_server(SECOND_SERVER, "");
	start_stream(WITH_SECOND_SERVER);
	kill_node(&network.nodes[SERVER_NODE]);
	list_stays("2 3 4", 20 * SECOND);
	kill_node(&network.nodes[SECOND_SERVER]);
	list_stays("2 3 4", 20 * SECOND);
	network.nodes[3].deaf = true;
	restart_with_no_state(SERVER_NODE);
	list_stays("2 3 4", 3 * MINUTE);
}

Test(faults, changes_during_an_outage_of_any_length_arrive_soon_after_it)
{
	struct node *server = &network.nodes[SERVER_NODE];

	start_stream("");
	for (uint32_t round = 0; round < 40; round++, itr->packets++) {
		server->deaf = true;
		(round % 2 ? join : leave)(&network.nodes[2], S, G);
		run_for(6 * SECOND + round * SECOND / 7);
		server->deaf = false;
		run_for(20 * SECOND);
		assert_list(itr, S, G, round % 2 ? "2 3 4" : "3 4");
	}
}

Test(faults, one_servers_old_notify_does_not_pass_for_the_others)
{
	const struct node *second = start_server(SECOND_SERVER, "");
	struct bytes old;

	second->server->notifier.nonce += 1000;
	start_stream(WITH_SECOND_SERVER);
	join(start_xtr(5, WITH_SECOND_SERVER), S, G);
	run_for(MOMENT);
	leave(&network.nodes[2], S, G);
	run_for(MOMENT);
	old = second->last_sent[MAP_NOTIFY];
	leave(&network.nodes[3], S, G);
	run_for(MOMENT);
	deliver(itr, "203.0.113.1", reader_over(&old));
	list_stays("4 5", SECOND);
}

Test(faults, differing_views_do_not_flap)
{
	start_server(SECOND_SERVER, "");
	start_stream(WITH_SECOND_SERVER);
	join(start_xtr(5, ""), S, G);
	join(start_node(6, "[interface site0]\n" WITH_SECOND_SERVER), S, G);
	run_for(MOMENT);
	list_stays("2 3 4 5 6", 6 * MINUTE);
}

Test(faults, the_source_prefix_selects_the_servers)
{
	static const char divided[] =
		"sources = 10.1.0.0/16\n" WITH_SECOND_SERVER "sources = 10.2.0.0/16\n";
	const struct node *first = start_server(SERVER_NODE, ""),
			  *second = start_server(SECOND_SERVER, "");
	struct node *other = start_xtr(2, divided), *etr = start_xtr(3, divided);

	start_xtr(1, divided);
	join(etr, S, G);
	join(etr, "*", "239.2.2.2");
	run_for(MOMENT);
	miss(other, "10.2.0.2", "239.2.2.2", "a");
	run_for(MOMENT);
	assert_list(itr, S, G, "3");
	assert_list(other, "10.2.0.2", "239.2.2.2", "3");
	cr_assert(first->server->registry.member_count == 3);
	cr_assert(second->server->registry.member_count == 2);
	cr_assert_eq(first->sent[MAP_REPLY], 0);
}

Test(faults, a_lossy_core_expires_nobody)
{
	start_stream("");
	network.loss_percent = 30;
	for (uint32_t minute = 0; minute < 240; minute++, itr->packets++)
		run_for(MINUTE);
	cr_assert_eq(COUNTED(REGISTRATIONS_EXPIRED), 0);
}

Test(faults, state_of_version_1_is_written_and_read)
{
	static const char key[] =
		"20 4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 ef010101",
			  value[] =
				  "03616c6c 00 02000000000000000000000000000000 0000 0001 c0000264"
				  "0001 c0000202 01640164 80 01 00 0003";
	struct server *server = start_server(SERVER_NODE, "")->server;
	struct bytes stored[] = { hex(key), hex(value) };
	struct writer writers[] = { writer_of(stored[0].data, 128),
				    writer_of(stored[1].data, 128) };
	const struct eid eid = entry_of(S, G);

	cr_assert_eq(snapshot_restore_entry(server, reader_over(stored), reader_over(stored + 1),
					    network.fake.now),
		     RESTORED);
	start_xtr(1, "");
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	memset(stored, 0, sizeof(stored));
	cr_assert(snapshot_entry(server, &eid, writers, writers + 1));
	assert_bytes(reader_of(stored[0].data, writers[0].length), key);
	assert_bytes(reader_of(stored[1].data, writers[1].length), value);
}

Test(faults, an_xtrs_state_of_version_1_is_written_and_read)
{
	static const char key[] = "00000000 0001 ef010101 0001 0a010002";
	static const char list[] = "0001 c0000202 0001 c0000203 0001 c0000204";
	static const char value[] =
		"0000000000000001 0000000000000000 0000000000000000 0000000000000007 01 0000";
	static const char link[] =
		"65746831000000000000000000000000 00000005 00000007 02 01 00 01 01 00 01";
	struct bytes stored[] = { hex(key), hex(value), hex(list), hex(link) }, written = {};
	struct writer writer = writer_of(written.data, sizeof(written.data));
	struct reader links = reader_over(&stored[3]);
	const struct forwarding_entry *entry;
	struct saved_stream stream;
	struct saved_link port;
	char all[256];
	struct rloc_set *rlocs;

	start_stream("");
	join(itr, S, G);
	cr_assert(saved_stream_decode(reader_over(&stored[0]), reader_over(&stored[1]), &stream));
	cr_assert(stream.members == 1);
	cr_assert(stream.list == 7);
	cr_assert(stream.mapped);
	entry = TABLE_FIND(itr->xtr->forwarding.entries, &stream.sg);
	rlocs = saved_list_decode(reader_over(&stored[2]), &itr->xtr->cache.sets);
	cr_assert_eq(rlocs, entry->rlocs);
	cr_assert(saved_link_decode(&links, &port));
	cr_assert(port.vif == 2);
	cr_assert(port.alterations.router_port);

	saved_stream_key(&writer, &entry->key);
	saved_stream_value(&writer, entry, 7);
	saved_list_value(&writer, rlocs);
	saved_link_value(&writer, &port);
	rloc_set_release(rlocs);
	snprintf(all, sizeof(all), "%s%s%s%s", key, value, list, link);
	assert_bytes(reader_of(written.data, writer.length), all);
}

/* Sites 1 to SOURCES send to every group; all sites join and leave at random. */
enum {
	SITES = 16,
	SOURCES = 3,
	GROUPS = 3
};

struct crowd {
	const char *more;
	bool joined[SITES + 1][SOURCES + 1][GROUPS]; /* source 0 is any */
};

static struct text source_of(uint32_t site)
{
	return text_format(site ? "10.%u.0.2" : "*", site);
}

static struct text group_of(uint32_t group)
{
	return text_format("239.1.1.%u", group);
}

static void send_and_wait(duration_t span)
{
	for (uint32_t site = 1; site <= SOURCES; site++) {
		struct node *node = &network.nodes[site];

		node->packets++;
		for (uint32_t group = 0; group < GROUPS; group++)
			if (strcmp(list_at(node, source_of(site).text, group_of(group).text).text,
				   "no route") == 0)
				miss(node, source_of(site).text, group_of(group).text, "");
	}
	run_for(span);
}

static void stir(struct crowd *crowd, bool with_restarts)
{
	const uint32_t site = 1 + fake_world_below(&network.fake, SITES);
	const uint32_t source = fake_world_below(&network.fake, SOURCES + 1);
	const uint32_t group = fake_world_below(&network.fake, GROUPS);
	const uint32_t fate = with_restarts ? fake_world_below(&network.fake, 40) : UINT32_MAX;
	bool *joined = &crowd->joined[site][source][group];

	if (fate == 0) {
		restart_with_no_state(*crowd->more && site % 2 ? SECOND_SERVER : SERVER_NODE);
	} else if (fate <= 2) {
		kill_node(&network.nodes[site]);
		start_xtr(site, crowd->more);
		memset(crowd->joined[site], 0, sizeof(crowd->joined[site]));
	} else {
		*joined = !*joined;
		(*joined ? join : leave)(&network.nodes[site], source_of(source).text,
					 group_of(group).text);
	}
	send_and_wait(MILLISECOND + fake_world_below(&network.fake, 200 * MILLISECOND));
}

static void assert_lists_match(const struct crowd *crowd, uint32_t seed)
{
	for (uint32_t stream = 0; stream < SOURCES * GROUPS; stream++) {
		const uint32_t source = 1 + stream / GROUPS, group = stream % GROUPS;
		const struct text actual = list_at(&network.nodes[source], source_of(source).text,
						   group_of(group).text);
		struct text wanted = { "" };

		for (uint32_t site = 1; site <= SITES; site++)
			if (crowd->joined[site][source][group] || crowd->joined[site][0][group])
				wanted = text_format("%s%s%u", wanted.text, *wanted.text ? " " : "",
						     site);
		cr_assert_str_eq(actual.text, wanted.text, "seed %u: '%s', not '%s'", seed,
				 actual.text, wanted.text);
	}
}

/*
 * The loss begins before the changes, and goes on while the lists settle.
 * Odd seeds have two servers.
 */
static void simulate(uint32_t seed, bool with_restarts, uint32_t seconds_to_settle)
{
	struct crowd crowd = { .more = seed % 2 ? WITH_SECOND_SERVER : "" };

	network_clear();
	network_init();
	network.fake.seed = seed;
	network.loss_percent = 30;
	network.delay_max = 40 * MILLISECOND;
	start_server(SERVER_NODE, "");
	start_server(SECOND_SERVER, "");
	for (uint32_t site = 1; site <= SITES; site++)
		start_xtr(site, crowd.more);
	run_for(20 * SECOND);
	for (uint32_t step = 0; step < 200; step++)
		stir(&crowd, with_restarts);
	while (seconds_to_settle--)
		send_and_wait(SECOND);
	assert_lists_match(&crowd, seed);
}

Test(faults, with_30_percent_loss_every_list_is_right_within_10_seconds)
{
	for (uint32_t seed = 0; seed < 60; seed++)
		simulate(seed, false, 10);
}

/* What a killed xTR had joined lasts until it expires, and then as long as ITRs carry it. */
Test(faults, with_restarts_too_every_list_ends_up_right)
{
	for (uint32_t seed = 0; seed < 12; seed++)
		simulate(seed, true, 200);
}
