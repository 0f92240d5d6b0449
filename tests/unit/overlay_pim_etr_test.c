/*
 * The receiver ETR with PIM signalling,
 * and sources that move, with real nodes in simulated time.
 */
#include "tests/support/network.h"

#define ROOT (&network.nodes[1])
#define S "10.1.0.2"
#define G "232.1.1.1"
#define ACCEPT "[overlay-pim]\naccept-from = 192.0.2.0/24\n"
#define DYNAMIC_SOURCES \
	"[interface site0]\ndynamic-sources = 10.77.0.0/24\n[map-server 192.0.2.100]\nkey = secret\n"
#define DYNAMIC_EID "10.77.0.2"

static void start_network(void)
{
	network_init();
	start_server(SERVER_NODE, "");
	start_xtr(1, ACCEPT);
	run_for(MOMENT);
	miss(ROOT, S, G, "");
}

TestSuite(etr, .init = start_network, .fini = network_clear);

static struct node *start_etr(uint32_t number, const char *more)
{
	return start_node(
		number,
		"[node]\nsignaling = pim\n[interface site0]\n[map-server 192.0.2.100]\nkey = secret\n[overlay-pim]\n%s",
		more);
}

static struct text target_at(const struct node *etr, const char *source, const char *group)
{
	const struct sg sg = sg_of(source, group);

	return address_text(&joiner_find(&etr->overlay_pim, &sg)->target);
}

/*
 * The LISP header (RFC 9300 §5.3) is followed by IP from our RLOC to ALL-PIM-ROUTERS. The
 * attributes' F bits are 0, and only the last attribute has the E bit.
 */
Test(etr, what_all_sources_share_goes_on_the_upstream_address)
{
	struct node *etr = start_etr(2, "receiver-rloc = 192.0.2.7");

	join(etr, S, G);
	join(etr, S, "232.1.1.2");
	run_for(MOMENT);
	assert_bytes(
		reader_over(&etr->last_join),
		"00000000 00000000 45000054 ........ 0167.... c0000202 e000000d 2300...."
		"0101c0000201 050101 460501c0000207 0002 00d2"
		"01000020e8010101 0001 0000 010004200a010002 01000020e8010102 0001 0000 010004200a010002");
	assert_list(ROOT, S, G, "7");
	cr_assert_eq(network.nodes[SERVER_NODE].server->registry.member_count, 2,
		     "only the two prefixes");
}

Test(etr, what_differs_goes_on_the_group_or_the_source)
{
	const struct pim_entry entries[] = {
		{ .group = ip("ff3e::1"),
		  .address = ip("fd00::1"),
		  .kind = PIM_SOURCE,
		  .join = true,
		  .attributes = { .transport = TRANSPORT_MULTICAST, .rloc = ip("232.0.0.1") } },
		{ .group = ip("ff3e::2"),
		  .address = ip("fd00::1"),
		  .kind = PIM_SOURCE,
		  .join = true,
		  .attributes = { .transport = TRANSPORT_MULTICAST, .rloc = ip("232.0.0.2") } },
		{ .group = ip("ff3e::2"),
		  .address = ip("fd00::2"),
		  .kind = PIM_SOURCE,
		  .join = false,
		  .attributes = { .transport = TRANSPORT_UNICAST, .rloc = ip("2001:db8::2") } },
	};
	struct bytes bytes;
	struct writer writer = writer_of(bytes.data, sizeof(bytes.data));

	cr_assert_eq(pim_encode_join_prune(&writer, &ROOT->address, 210, entries, 3), 3);
	assert_bytes(
		reader_of(bytes.data, writer.length),
		"23000000 0101c0000201 050100 460501e8000001 0002 00d2"
		"02000080 ff3e0000000000000000000000000001 0001 0000 02000480 fd000000000000000000000000000001"
		"02010080 ff3e0000000000000000000000000002 460501e8000002 0001 0001"
		"02000480 fd000000000000000000000000000001"
		"02010480 fd000000000000000000000000000002 050101 461102 20010db8000000000000000000000002");
}

Test(etr, joins_are_packed_refreshed_and_survive_heavy_loss)
{
	struct node *etr = start_etr(2, "");

	network.loss_percent = 30;
	for (uint32_t i = 0; i < 1000; i++)
		join(etr, S, text_format("232.1.%u.%u", 1 + i / 250, 1 + i % 250).text);
	run_for(20 * SECOND);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 1000);
	network.loss_percent = 0;
	etr->joins_sent = 0;
	run_for(MINUTE);
	cr_assert(etr->joins_sent > 0, "%u messages", etr->joins_sent);
	cr_assert(etr->joins_sent <= 1000 / 24 + 1, "%u messages", etr->joins_sent);
	run_for(10 * MINUTE);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 1000);
	xtr_stop(etr->xtr, network.fake.now);
	run_for(MOMENT);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 0);
}

Test(etr, each_mapping_chooses_its_underlay_groups)
{
	struct node *many = start_etr(2, "receiver-rloc = 232.100.0.9"),
		    *each = start_etr(
			    3, "underlay-mapping = one-to-one\nunderlay-range = 232.100.1.0/29"),
		    *range = start_etr(4, "underlay-range = 232.100.2.0/30"),
		    *twin = start_etr(5, "underlay-range = 232.100.2.0/30"),
		    *same = start_etr(6, "transport = multicast");

	for (struct node *etr = many; etr <= same; etr++)
		for (uint32_t i = 1; i <= 9; i++)
			join(etr, S, text_format("232.1.1.%u", i).text);
	run_for(MOMENT);
	cr_assert_eq(HASH_COUNT(many->overlay_pim.group_uses), 1);
	cr_assert(HASH_COUNT(each->overlay_pim.group_uses) == 8, "the ninth comes by unicast");
	cr_assert(COUNTED(UNDERLAY_LIMIT) == 1, "the ninth comes by unicast");
	cr_assert(HASH_COUNT(range->overlay_pim.group_uses) > 1);
	cr_assert(HASH_COUNT(range->overlay_pim.group_uses) <= 4);
	cr_assert_str_eq(target_at(range, S, G).text, target_at(twin, S, G).text);
	cr_assert_str_eq(target_at(same, S, G).text, G);
	cr_assert_str_eq(address_text(&many->overlay_pim.group_uses->key.itr).text, "192.0.2.1");
	cr_assert_eq(ROOT->overlay_pim.oif_count, 45);
}

Test(etr, only_the_chosen_groups_go_by_pim_and_any_source_needs_an_rp)
{
	struct node *etr =
		start_etr(2, "groups = 239.0.0.0/8\n[rp 10.1.0.9]\ngroups = 239.1.0.0/16");

	join(etr, S, G);
	join(etr, "*", "239.1.1.1");
	join(etr, "*", "239.2.1.1");
	run_for(MOMENT);
	miss(ROOT, S, "239.1.1.1", "");
	miss(ROOT, S, "239.2.1.1", "");
	run_for(MOMENT);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 1);
	assert_list(ROOT, S, G, "2");
	assert_list(ROOT, S, "239.1.1.1", "2");
	assert_list(ROOT, S, "239.2.1.1", "2");
}

Test(etr, the_root_is_the_best_by_multicast_priority_that_answers_probes)
{
	struct node *etr = start_etr(2, "");
	struct node *second = start_node(
		3,
		"[interface a]\neid-prefix = 10.1.0.0/24\n[map-server 192.0.2.100]\nkey = secret\n" ACCEPT);
	struct registry_entry *prefix;
	struct member *members;

	run_for(MOMENT);
	prefix = TABLE_FIND(network.nodes[SERVER_NODE].server->registry.entries,
			    &(struct eid){ .instance = 0, .prefix = net("10.1.0.0/24") });
	members = PRESENT(prefix)->members.items;
	members[0].rloc.multicast_priority = 9;
	join(etr, S, G);
	run_for(SECOND);
	cr_assert(second->overlay_pim.oif_count == 1);
	cr_assert(!ROOT->overlay_pim.oif_count);
	second->deaf = true;
	run_for(3 * SECOND);
	assert_list(ROOT, S, G, "2");
	members[0].rloc.multicast_priority = PRIORITY_NEVER;
	run_for(11 * SECOND);
	assert_list(ROOT, S, G, "");
}

Test(etr, a_source_is_not_joined_while_its_whole_group_is_registered)
{
	struct node *etr = start_etr(2, "receiver-rloc = 192.0.2.7");

	miss(ROOT, S, "239.1.1.1", "");
	join(etr, S, "239.1.1.1");
	run_for(MOMENT);
	assert_list(ROOT, S, "239.1.1.1", "7");
	join(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	assert_list(ROOT, S, "239.1.1.1", "2");
	leave(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	assert_list(ROOT, S, "239.1.1.1", "7");
}

Test(etr, a_change_of_rloc_at_either_end_leaves_exactly_one_copy)
{
	struct address first[] = { ip("192.0.2.8"), ip("192.0.2.2") },
		       both[] = { ip("192.0.2.1"), ip("192.0.2.9") };
	struct node *etr = start_etr(2, "");
	struct etr_request request = {
		.sg = sg_of(S, G), .root = ip(S), .etr = first[0], .upstream = both[1]
	};

	join(etr, S, G);
	run_for(MOMENT);
	xtr_set_rlocs(etr->xtr, &(address_list_t){ .items = first, .count = 2 }, network.fake.now);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "8");
	oifs_prune(&ROOT->overlay_pim, &request, network.fake.now);
	run_for(MILLISECOND);
	assert_list(ROOT, S, G, "8");
	request.upstream = both[0];
	oifs_prune(&ROOT->overlay_pim, &request, network.fake.now);
	run_for(MILLISECOND);
	assert_list(ROOT, S, G, "");
}

Test(etr, a_root_that_has_stopped_and_started_is_joined_again_at_once)
{
	join(start_etr(2, ""), S, G);
	run_for(5 * SECOND);
	xtr_stop(ROOT->xtr, network.fake.now);
	overlay_pim_stop(&ROOT->overlay_pim, network.fake.now);
	run_for(MOMENT);
	kill_node(ROOT);
	run_for(2 * SECOND);
	start_xtr(1, ACCEPT);
	run_for(SECOND);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 1);
}

Test(etr, a_source_that_moves_is_followed_by_both_kinds_of_receiver)
{
	struct node *homes[] = { start_node(11, DYNAMIC_SOURCES ACCEPT),
				 start_node(12, DYNAMIC_SOURCES ACCEPT) };

	join(start_etr(2, ""), DYNAMIC_EID, G);
	join(start_xtr(3, ""), DYNAMIC_EID, G);
	run_for(MOMENT);
	for (uint32_t move = 0; move < 6; move++) {
		miss(homes[move % 2], DYNAMIC_EID, G, "");
		run_for(move ? MOMENT : SECOND);
		assert_list(homes[move % 2], DYNAMIC_EID, G, "2 3");
		cr_assert(!homes[!(move % 2)]->xtr->dynamic_eids.table);
		cr_assert(!homes[!(move % 2)]->overlay_pim.oif_count);
		run_for(3 * SECOND);
	}
	cr_assert_eq(COUNTED(NOTIFIES_RESENT), 0);
	run_for(20 * MINUTE);
	cr_assert(!homes[1]->xtr->dynamic_eids.table, "it has been silent");
}

/* A stranger says that the source has moved to it. This returns the lookups that follow. */
static uint32_t lookups_after_smrs(struct node *etr, uint32_t count, duration_t gap)
{
	const uint32_t before = etr->sent[ENCAPSULATED_CONTROL];
	const struct eid source = entry_of(S, NULL);
	struct address stranger = ip("192.0.2.66");
	uint8_t buffer[256];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	smr_encode(&writer, &(struct request){ .nonce = 1,
					       .itr_rlocs = &(address_list_t){ .items = &stranger,
									       .count = 1 },
					       .eids = &source,
					       .eid_count = 1,
					       .source = ip(S) });
	while (count--) {
		deliver(etr, "192.0.2.66", reader_of(buffer, writer.length));
		run_for(gap);
		assert_list(ROOT, S, G, "2");
	}
	return etr->sent[ENCAPSULATED_CONTROL] - before;
}

Test(etr, an_smr_only_causes_a_lookup_four_at_once_and_then_one_a_second)
{
	struct node *etr = start_etr(2, "");

	join(etr, S, G);
	run_for(SECOND);
	cr_assert_eq(lookups_after_smrs(etr, 25, MOMENT), 4);
	cr_assert_eq(lookups_after_smrs(etr, 150, MOMENT), 3);
}

Test(etr, a_replayed_notice_of_a_move_changes_nothing)
{
	struct node *first = start_node(11, DYNAMIC_SOURCES),
		    *second = start_node(12, DYNAMIC_SOURCES);
	struct bytes notice;

	miss(first, DYNAMIC_EID, G, "");
	run_for(SECOND);
	dynamic_eids_discover(&second->xtr->dynamic_eids, 1,
			      &(struct eid){ .instance = 0, .prefix = net(DYNAMIC_EID) },
			      network.fake.now);
	while (first->xtr->dynamic_eids.table)
		run_for(MILLISECOND / 2);
	notice = first->last_sent[MAP_NOTIFY_ACK];
	notice.data[0] = MAP_NOTIFY << 4;
	auth_sign(first->config.xtr.servers.items->keys.keys, notice.data, notice.length,
		  &(struct auth_field){ .key_id = 0,
					.algorithm = AUTH_HMAC_SHA256,
					.mac_offset = 16,
					.mac_length = 16 });
	miss(first, DYNAMIC_EID, G, "");
	run_for(SECOND);
	deliver(first, "192.0.2.100", reader_over(&notice));
	cr_assert(first->xtr->dynamic_eids.table);
	cr_assert(!COUNTED(AUTH_FAILED));
}
