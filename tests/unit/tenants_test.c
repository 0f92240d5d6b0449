/* Who may join a root's streams by PIM, in instance 7 and in instance 0. */
#include "tests/support/network.h"
#include "xtr/saved.h"

#define ROOT (&network.nodes[1])
#define S "10.1.0.2"
#define G "232.1.1.1"
#define ANY "239.1.1.1"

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

static void send_entry(const char *sender, const char *etr, struct pim_entry entry,
		       uint16_t holdtime)
{
	const struct ip_header header = { .source = ip(etr),
					  .destination = ip("224.0.0.13"),
					  .protocol = PIM_PROTOCOL,
					  .ttl = 1 };
	struct bytes packet, message;
	struct writer writer = writer_of(packet.data, sizeof(packet.data)),
		      pim = writer_of(message.data, sizeof(message.data));

	entry.attributes.transport = TRANSPORT_UNICAST;
	pim_encode_join_prune(&pim, &ROOT->address, holdtime, &entry, 1);
	pim_write_checksum(&pim, &header.source, &header.destination);
	tunnel_encode(&writer, 7);
	ip_encode(&writer, &header, pim.length);
	write_bytes(&writer, message.data, pim.length);
	packet.length = writer.length;
	repeat_from(sender, &packet);
}

static struct pim_entry entry_for(enum pim_entry_kind kind, const char *group, bool join)
{
	return (struct pim_entry){
		.kind = kind, .address = ip(S), .group = ip(group), .join = join
	};
}

Test(tenants, a_stranger_cannot_take_a_source_off_a_members_shared_tree)
{
	start_root(7, "");
	start_gateway(2, 7, "seven", "");
	miss(ROOT, S, ANY, "");
	run_for(MOMENT);
	send_entry("192.0.2.2", "192.0.2.2", entry_for(PIM_ANY_SOURCE, ANY, true), 210);
	assert_list(ROOT, S, ANY, "2");
	send_entry("192.0.2.66", "192.0.2.2", entry_for(PIM_SOURCE, ANY, true), 210);
	send_entry("192.0.2.66", "192.0.2.2", entry_for(PIM_SOURCE_ON_SHARED_TREE, ANY, false),
		   210);
	send_entry("192.0.2.66", "192.0.2.2", entry_for(PIM_SOURCE, ANY, false), 210);
	assert_list(ROOT, S, ANY, "2");
}

Test(tenants, nobody_prunes_for_a_member_while_the_server_is_silent)
{
	start_root(7, "");
	joins(2, 7, "seven");
	kill_node(&network.nodes[SERVER_NODE]);
	run_for(20 * SECOND);
	send_entry("192.0.2.66", "192.0.2.2", entry_for(PIM_SOURCE, G, false), 210);
	assert_list(ROOT, S, G, "2");
}

Test(tenants, a_restored_join_that_is_never_repeated_is_checked_too)
{
	const struct bytes saved = hex("0001 0a010002  0001 c0000202 0001 c0000202 ffff"
				       "0001 c0000203 0001 c0000203 ffff");
	struct bytes key;
	struct writer writer = writer_of(key.data, sizeof(key.data));

	start_root(7, "");
	start_gateway(2, 7, "seven", "");
	start_gateway(3, 0, "secret", "");
	saved_stream_key(&writer, &(struct sg){ .instance = 7, .source = ip(S), .group = ip(G) });
	oifs_restore(&ROOT->overlay_pim, reader_of(key.data, writer.length), reader_over(&saved),
		     network.fake.now);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "2 3");
	run_for(2 * SECOND);
	assert_list(ROOT, S, G, "2");
}

Test(tenants, a_node_that_the_server_has_forgotten_gains_no_groups)
{
	start_root(7, "[xtr]\nsender-refresh = 2s\n");
	start_gateway(5, 7, "narrow", "");
	run_for(MOMENT);
	send_entry("192.0.2.5", "192.0.2.5", entry_for(PIM_SOURCE, "232.9.0.1", true), 210);
	assert_list(ROOT, S, "232.9.0.1", "5");
	kill_node(&network.nodes[5]);
	kill_node(&network.nodes[SERVER_NODE]);
	start_tenants_server();
	for (uint32_t i = 0; i < 20; i++) {
		run_for(SECOND);
		send_entry("192.0.2.5", "192.0.2.5", entry_for(PIM_SOURCE, G, true), 210);
		assert_list(ROOT, S, G, "");
	}
	assert_list(ROOT, S, "232.9.0.1", "");
}

Test(tenants, one_sender_does_not_use_up_the_lookups_of_all)
{
	start_root(7, "[overlay-pim]\naccept-from = 100.64.0.0/16\n");
	for (uint32_t n = 0; n < 3000; n++) {
		const struct etr_request request = {
			.sg = { .instance = 7, .source = ip(S), .group = ip(G) },
			.root = ip(S),
			.sender = ip("192.0.2.66"),
			.etr = ip(text_format("100.64.%u.%u", n / 256, n % 256).text),
			.target = ip(text_format("100.64.%u.%u", n / 256, n % 256).text)
		};

		admission_submit(&ROOT->overlay_pim, &request, network.fake.now);
	}
	run_for(3 * SECOND);
	cr_assert_lt(ROOT->sent[ENCAPSULATED_CONTROL], 400);
	joins(2, 7, "seven");
	assert_list(ROOT, S, G, "2");
}

Test(tenants, joins_that_strangers_send_in_a_members_name_leave_room_for_its_own)
{
	struct node *member;

	start_root(7, "max-groups = 2\nmax-joins = 6\n");
	member = start_gateway(2, 7, "seven", "");
	start_gateway(3, 7, "seven", "");
	start_gateway(4, 7, "seven", "");
	run_for(MOMENT);
	for (uint32_t i = 0; i < 12; i++)
		send_entry("192.0.2.66", text_format("192.0.2.%u", 2 + i / 4).text,
			   entry_for(PIM_SOURCE, text_format("232.66.0.%u", i).text, true),
			   PIM_HOLD_FOREVER);
	cr_assert_eq(ROOT->overlay_pim.oif_count, 3);
	join(member, S, G);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "2");
}
