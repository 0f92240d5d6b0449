/* Streams through RTRs while nodes come, go and stall, in simulated time. */
#include "forwarding/route.h"
#include "tests/support/rtrs.h"
#include "xtr/saved.h"

TestSuite(rtr, .init = network_init, .fini = network_clear);

/*
 * This takes one packet through the nodes' own routes, as the programs would. It returns the last
 * bytes of the ETRs reached.
 */
static struct text walk(void)
{
	const struct sg sg = sg_of(S, G);
	uint8_t queue[4 * NODES_MAX] = { 1 }, copies[NODES_MAX] = {};
	struct text reached = { "" };
	uint16_t version = 0;

	for (size_t head = 0, tail = 1; head < tail; head++) {
		const struct node *node = &network.nodes[queue[head]];
		const struct rloc_set *next;
		struct route route;

		if (!node->xtr || node->deaf ||
		    !forwarding_route(&node->xtr->forwarding, &sg, &route))
			continue;
		version = head ? version : route.version;
		next = head && route.version && (route.version == version) != route.is_newcomer
			       ? route.former
			       : route.rlocs;
		if (head && route.links)
			copies[queue[head]]++;
		for (uint32_t i = 0; i < rloc_set_count(next) && tail < sizeof(queue); i++)
			if (next->rlocs[i].bytes[3] != queue[head])
				queue[tail++] = next->rlocs[i].bytes[3];
	}
	for (uint32_t n = 0; n < NODES_MAX; n++)
		while (copies[n]--)
			reached = text_format("%s%s%u", reached.text, *reached.text ? " " : "", n);
	return reached;
}

static void reaches_throughout(duration_t span, const char *wanted)
{
	for (duration_t passed = 0; passed < span; passed += MILLISECOND, run_for(MILLISECOND))
		cr_assert_str_eq(walk().text, wanted, "after %ld ms: '%s'",
				 (long)(passed / MILLISECOND), walk().text);
}

Test(rtr, every_packet_reaches_every_etr_once_while_rtrs_come_and_go)
{
	network.delay_max = 15 * MILLISECOND;
	start_server(SERVER_NODE, "[mapping]\nfan-out = 2");
	start_xtr(1, "");
	for (uint32_t n = 11; n <= 14; n++)
		join(start_xtr(n, ""), S, G);
	run_for(SECOND);
	for (uint32_t round = 0; round < 40; round++) {
		const uint32_t n = 1 + fake_world_below(&network.fake, 6);

		if (RTR(n)->xtr)
			xtr_stop(RTR(n)->xtr, network.fake.now);
		else
			start_rtr(n, fake_world_below(&network.fake, 3), "");
		reaches_throughout(SECOND, "11 12 13 14");
		if (RTR(n)->xtr->identity.stopping)
			kill_node(RTR(n));
	}
}

Test(rtr, a_tree_is_acknowledged_only_when_the_kernel_forwards_by_it)
{
	uint32_t itr_acks, rtr_acks;

	start_figure_2("fan-out = 2");
	itr_acks = ITR->sent[MAP_NOTIFY_ACK];
	rtr_acks = RTR(1)->sent[MAP_NOTIFY_ACK];
	ITR->early_acks = 0;
	RTR(1)->on_standby = true;
	xtr_stop(RTR(3)->xtr, network.fake.now);
	run_for(MOMENT);
	cr_assert_eq(RTR(1)->sent[MAP_NOTIFY_ACK], rtr_acks);
	RTR(1)->on_standby = false;
	run_for(SECOND);
	cr_assert(RTR(1)->sent[MAP_NOTIFY_ACK] > rtr_acks);
	cr_assert(ITR->sent[MAP_NOTIFY_ACK] > itr_acks);
	cr_assert(!ITR->early_acks);
	cr_assert(!RTR(1)->early_acks);
}

/* RTR 1 serves four ETRs, and so has two to give to a newcomer. */
static void start_one_full_rtr(void)
{
	start_server(SERVER_NODE, "[mapping]\nfan-out = 4\n[probing]\ninterval = 3s");
	start_xtr(1, "");
	start_rtr(1, 0, "");
	for (uint32_t n = 11; n <= 14; n++)
		join(start_xtr(n, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "21");
}

Test(rtr, a_stalled_rtr_is_waited_for_while_every_receiver_is_served)
{
	start_one_full_rtr();
	RTR(1)->stalled = true;
	start_rtr(2, 0, "");
	reaches_throughout(3 * SECOND, "11 12 13 14");
	RTR(1)->stalled = false;
	reaches_throughout(SECOND, "11 12 13 14");
	assert_list(ITR, S, G, "21 22");
	cr_assert(!COUNTED(TREE_UNACKNOWLEDGED));
}

static struct node *start_first_rtr(void)
{
	return start_rtr(1, 0, "");
}

/* The node restarts from its saved state, as a new daemon does. */
static void restart(struct node *node, struct node *(*start)(void))
{
	const struct sg sg = sg_of(S, G);
	const struct forwarding_entry *entry = TABLE_FIND(node->xtr->forwarding.entries, &sg);
	struct bytes saved[3] = {};
	struct writer parts[3];
	struct saved_stream stream;
	struct rloc_set *rlocs;
	struct map_cache *cache;

	for (size_t i = 0; i < LENGTH_OF(parts); i++)
		parts[i] = writer_of(saved[i].data, sizeof(saved[i].data));
	saved_stream_key(&parts[0], &sg);
	saved_stream_value(&parts[1], entry, 1);
	saved_list_value(&parts[2], entry->rlocs);
	kill_node(node);

	cache = &start()->xtr->cache;
	cr_assert(saved_stream_decode(reader_of(saved[0].data, parts[0].length),
				      reader_of(saved[1].data, parts[1].length), &stream));
	rlocs = saved_list_decode(reader_of(saved[2].data, parts[2].length), &cache->sets);
	map_cache_adopt(cache, &stream.sg, rlocs, stream.version, network.fake.now);
	rloc_set_release(rlocs);
}

Test(rtr, an_rtr_may_restart_while_its_tree_changes)
{
	start_one_full_rtr();
	RTR(1)->stalled = true;
	start_rtr(2, 0, "");
	run_for(MOMENT);
	restart(RTR(1), start_first_rtr);
	reaches_throughout(2 * SECOND, "11 12 13 14");
	assert_list(ITR, S, G, "21 22");
}

Test(rtr, an_rtr_that_never_acknowledges_holds_a_tree_up_for_4_seconds)
{
	start_one_full_rtr();
	RTR(1)->on_standby = true;
	start_rtr(2, 0, "");
	run_for(4500 * MILLISECOND);
	assert_list(ITR, S, G, "21 22");
	cr_assert_eq(COUNTED(TREE_UNACKNOWLEDGED), 1);
}

Test(rtr, a_longer_tree_timeout_needs_a_longer_overlap)
{
	start_one_full_rtr();
	network.nodes[SERVER_NODE].config.mapping.tree_timeout = 20 * SECOND;
	RTR(1)->config.xtr.rtr.overlap_time = MINUTE;
	start_rtr(2, 0, "")->on_standby = true;
	reaches_throughout(15 * SECOND, "11 12 13 14");
	assert_list(ITR, S, G, "21");
	reaches_throughout(6 * SECOND, "11 12 13 14");
	assert_list(ITR, S, G, "21 22");
}

Test(rtr, a_slow_rtr_does_not_hold_up_the_way_round_one_that_has_gone)
{
	start_one_full_rtr();
	start_rtr(2, 0, "")->on_standby = true;
	run_for(MOMENT);
	xtr_stop(RTR(1)->xtr, network.fake.now);
	run_for(MOMENT);
	RTR(1)->deaf = true;
	run_for(2500 * MILLISECOND);
	reaches_throughout(MOMENT, "11 12 13 14");
}

Test(rtr, a_dead_rtr_is_routed_round_within_5_seconds_and_the_last_leaves_head_end)
{
	start_figure_2("fan-out = 2");
	for (uint32_t n = 4; n; n--) {
		RTR(n)->deaf = true;
		run_for(5 * SECOND);
		reaches_throughout(MOMENT, "11 12 13");
	}
	assert_list(ITR, S, G, "11 12 13");
}

Test(rtr, an_etr_may_be_an_rtr_and_a_map_server_may_register_one)
{
	struct node *both;

	start_server(SERVER_NODE, "[third-party-rtr 192.0.2.21]\n[third-party-rtr 192.0.2.22]");
	start_xtr(1, "");
	both = start_xtr(11, "[node]\nroles = xtr, rtr\n[rtr]\nlevel = 1");
	join(both, "*", "239.1.1.1");
	join(both, S, G);
	join(start_xtr(12, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "11");
	start_rtr(1, 0, "register = no");
	reaches_throughout(2 * SECOND, "11 12");
	assert_list(ITR, S, G, "21");
	xtr_stop(both->xtr, network.fake.now);
	run_for(SECOND);
	assert_list(RTR(1), S, G, "12");
}

#define BOTH (&network.nodes[11])

static struct node *start_etr_that_may_relay(void)
{
	join(start_xtr(11, "[node]\nroles = xtr, rtr\n[rtr]\nregister = no"), S, G);
	return BOTH;
}

static void offer_to_relay(void)
{
	BOTH->config.xtr.rtr.registers = true;
	xtr_offer_as_rtr(BOTH->xtr, network.fake.now);
}

static struct node *start_etr_that_relays(void)
{
	start_etr_that_may_relay();
	offer_to_relay();
	return BOTH;
}

static void start_head_end(const char *for_the_server)
{
	start_server(SERVER_NODE, for_the_server);
	start_xtr(1, "");
	start_etr_that_may_relay();
	join(start_xtr(12, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "11 12");
	miss(BOTH, S, G, "");
	run_for(MOMENT);
}

Test(rtr, an_etr_that_becomes_an_rtr_passes_on_nothing_of_the_head_end_list)
{
	start_head_end("");
	offer_to_relay();
	reaches_throughout(3 * SECOND, "11 12");
	assert_list(ITR, S, G, "11");
}

Test(rtr, an_etr_that_becomes_an_rtr_waits_for_a_slow_itr)
{
	start_head_end("");
	ITR->stalled = true;
	offer_to_relay();
	reaches_throughout(8 * SECOND, "11 12");
	assert_list(ITR, S, G, "11 12");
	ITR->stalled = false;
	reaches_throughout(8 * SECOND, "11 12");
	assert_list(ITR, S, G, "11");
}

Test(rtr, an_etr_may_restart_while_it_becomes_an_rtr)
{
	start_head_end("");
	ITR->stalled = true;
	offer_to_relay();
	run_for(MOMENT);
	restart(BOTH, start_etr_that_relays);
	reaches_throughout(SECOND, "11 12");
	ITR->stalled = false;
	reaches_throughout(SECOND, "11 12");
	assert_list(ITR, S, G, "11");
}

/* The server tells an ETR nothing of new versions, so the one that it has looked up gets old. */
Test(rtr, an_etr_of_a_tree_that_becomes_an_rtr_passes_on_nothing_of_a_version_that_it_missed)
{
	start_head_end("[mapping]\nfan-out = 2");
	start_rtr(1, 0, "");
	run_for(SECOND);
	cache_entry_ask_all(BOTH->xtr->cache.entries, network.fake.now);
	run_for(15 * SECOND);
	start_rtr(2, 0, "");
	run_for(SECOND);
	xtr_stop(RTR(1)->xtr, network.fake.now);
	run_for(SECOND);
	assert_list(ITR, S, G, "22");
	ITR->stalled = true;
	xtr_stop(RTR(2)->xtr, network.fake.now);
	offer_to_relay();
	reaches_throughout(SECOND, "11 12");
	ITR->stalled = false;
	reaches_throughout(SECOND, "11 12");
	assert_list(ITR, S, G, "11");
}

/* An ITR of another make follows the tree, but writes no version. */
static void drop_version_at_itr(void)
{
	const struct sg sg = sg_of(S, G);

	assert_list(ITR, S, G, "11");
	PRESENT(TABLE_FIND(ITR->xtr->forwarding.entries, &sg))->version = 0;
}

Test(rtr, packets_without_a_version_are_relayed_after_the_overlap_and_across_a_restart)
{
	start_head_end("");
	offer_to_relay();
	run_for(10 * SECOND + MOMENT);
	drop_version_at_itr();
	reaches_throughout(MOMENT, "11 12");
	restart(BOTH, start_etr_that_relays);
	reaches_throughout(MOMENT, "11 12");
}

Test(rtr, packets_without_a_version_are_relayed_sooner_by_an_xtr_with_no_receivers)
{
	start_head_end("");
	leave(BOTH, S, G);
	offer_to_relay();
	run_for(2 * SECOND + MOMENT);
	drop_version_at_itr();
	reaches_throughout(MOMENT, "12");
}

Test(rtr, a_lower_fan_out_moves_etrs_to_idle_rtrs)
{
	struct node *node = start_server(SERVER_NODE, "");

	start_xtr(1, "");
	start_rtr(1, 0, "");
	start_rtr(2, 0, "");
	run_for(MOMENT);
	for (uint32_t n = 11; n <= 14; n++)
		join(start_xtr(n, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "21");
	node->config.mapping.fan_out = 2;
	server_review_rtrs(node->server, network.fake.now);
	reaches_throughout(SECOND, "11 12 13 14");
	assert_list(ITR, S, G, "21 22");
}

Test(rtr, a_tree_that_outgrows_its_places_gives_way_to_head_end)
{
	start_figure_2("max-tree-places = 7");
	join(start_xtr(14, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "11 12 13 14");
	cr_assert(COUNTED(TREE_LIMIT));
	cr_assert(!network.nodes[SERVER_NODE].server->rtr_trees.places);
}

Test(rtr, an_etr_that_is_no_longer_an_rtr_stops_relaying)
{
	struct node *node = start_server(SERVER_NODE, "[third-party-rtr 192.0.2.11]");

	start_xtr(1, "");
	join(start_xtr(11, "[node]\nroles = xtr, rtr\n[rtr]\nregister = no"), S, G);
	join(start_xtr(12, ""), S, G);
	run_for(5 * SECOND);
	assert_list(ITR, S, G, "11");
	node->config.mapping.third_party_rtrs.count = 0;
	rtrs_follow_settings(node->server, network.fake.now);
	node->config.mapping.third_party_rtrs.count = 1; /* so that it is freed */
	run_for(MOMENT);
	reaches_throughout(15 * SECOND, "11 12");
}

static void join_nothing(UNUSED struct underlay *underlay, UNUSED struct instant now)
{
}

Test(rtr, an_underlay_group_is_served_by_the_itr_in_the_complete_format_too)
{
	start_server(SERVER_NODE,
		     "underlay-groups = 232.0.0.0/24\n[mapping]\nreplication = complete");
	start_xtr(1, "");
	start_rtr(1, 0, "");
	start_xtr(11, "[xtr]\nunderlay-group = 232.0.0.7")->xtr->underlay.changed = join_nothing;
	join(&network.nodes[11], S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "7");
}

Test(rtr, an_rtr_of_a_family_that_the_itr_lacks_is_not_used)
{
	struct address ipv6 = ip("2001:db8::21");

	start_server(SERVER_NODE, "");
	start_xtr(1, "");
	run_for(MOMENT);
	registry_claim(
		&network.nodes[SERVER_NODE].server->registry,
		&(struct claim){
			.eid = entry_of("10.0.0.0/8", "232.0.0.0/8"),
			.registrant = { .site = network.nodes[SERVER_NODE]
							.config.mapping.sites.items,
					.name = { .id = { { 21 } } } },
			.key = network.nodes[SERVER_NODE].config.mapping.sites.items->keys.keys,
			.rlocs = &(struct rloc){ .address = ipv6, .priority = 1 },
			.rloc_count = 1,
			.expires = instant_add(network.fake.now, HOUR) },
		network.fake.now);
	join(start_xtr(11, ""), S, G);
	run_for(SECOND);
	assert_list(ITR, S, G, "11");
}

Test(rtr, a_server_that_has_lost_its_state_costs_no_packet)
{
	start_figure_2("fan-out = 2");
	kill_node(&network.nodes[SERVER_NODE]);
	reaches_throughout(SECOND, "11 12 13");
	server_warm_up(start_server(SERVER_NODE, "[mapping]\nfan-out = 3")->server, 0,
		       network.fake.now);
	reaches_throughout(40 * SECOND, "11 12 13");
	join(start_xtr(14, ""), S, G);
	run_for(MOMENT);
	reaches_throughout(MOMENT, "11 12 13 14");
}

Test(rtr, with_two_servers_every_node_follows_the_same)
{
	static const char second[] = "[map-server 192.0.2.30]\nkey = secret";

	start_server(SERVER_NODE, "[mapping]\nfan-out = 2");
	start_server(30, "[mapping]\nfan-out = 8");
	start_xtr(1, second);
	for (uint32_t n = 1; n <= 3; n++)
		start_rtr(n, 0, second);
	for (uint32_t n = 11; n <= 14; n++)
		join(start_xtr(n, second), S, G);
	run_for(SECOND);
	reaches_throughout(SECOND, "11 12 13 14");
	kill_node(&network.nodes[SERVER_NODE]);
	run_for(15 * SECOND);
	leave(&network.nodes[14], S, G);
	run_for(MOMENT);
	reaches_throughout(SECOND, "11 12 13");
}
