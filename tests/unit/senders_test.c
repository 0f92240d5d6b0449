/* Whose tunnel packets an ETR or an RTR takes, and what a flood from strangers costs it. */
#include "tests/support/rtrs.h"

#define ETR (&network.nodes[2])
#define STRANGER "192.0.2.66"

/* This stands for the datapath of the node under test. */
static struct {
	struct sender_observer observer;
	struct node *node;
	struct text accepted; /* the accepted packets, side by side */
	uint32_t refused;
	uint32_t permits;
	bool is_in_use;
	bool has_marked_a_stranger;
} datapath;

static void set_permit(UNUSED struct sender_observer *observer,
		       UNUSED const struct permit_key *permit, bool is_granted)
{
	datapath.permits += is_granted ? 1 : UINT32_MAX;
}

static struct instant last_use(UNUSED struct sender_observer *observer,
			       const struct permit_key *permit)
{
	return datapath.is_in_use && permit->rloc.bytes[3] == 1 ? network.fake.now : LONG_AGO;
}

static void set_known(UNUSED struct sender_observer *observer, UNUSED const struct eid *sources,
		      UNUSED bool is_known)
{
}

static void set_refused(UNUSED struct sender_observer *observer, UNUSED const struct address *rloc,
			bool is_refused)
{
	datapath.has_marked_a_stranger |= is_refused;
}

static void on_policy_changed(UNUSED struct sender_observer *observer)
{
}

static void release(UNUSED struct sender_observer *observer, struct reader packet, bool is_accepted,
		    UNUSED struct instant now)
{
	datapath.refused += !is_accepted;
	if (is_accepted)
		datapath.accepted = text_format("%s%.*s", datapath.accepted.text, (int)packet.left,
						(const char *)packet.next);
}

static void watch(struct node *node)
{
	memset(&datapath, 0, sizeof(datapath));
	datapath.node = node;
	datapath.observer = (struct sender_observer){ .set_permit = set_permit,
						      .last_use = last_use,
						      .set_known = set_known,
						      .set_refused = set_refused,
						      .policy_changed = on_policy_changed,
						      .release = release };
	senders_observe(&node->xtr->senders, &datapath.observer);
}

static void start_sites(const char *server, const char *etr)
{
	start_server(SERVER_NODE, server);
	start_xtr(1, "");
	watch(start_xtr(2, etr));
	start_xtr(3, "");
	run_for(MOMENT);
}

static void arrive(struct tunnel_arrival arrival, const char *packet)
{
	senders_receive(&datapath.node->xtr->senders, &arrival,
			reader_of((const uint8_t *)packet, strlen(packet)), network.fake.now);
}

static void send_from(const char *rloc, const char *source, const char *packet)
{
	arrive((struct tunnel_arrival){ .rloc = ip(rloc), .flow = sg_of(source, G) }, packet);
}

static bool accepts_in(uint32_t instance, const char *rloc, const char *source,
		       const char *destination)
{
	const struct address sender = ip(rloc);

	return senders_accept(&datapath.node->xtr->senders, &sender,
			      &(struct sg){ .instance = instance,
					    .source = ip(source),
					    .group = ip(destination) });
}

static bool accepts(const char *rloc, const char *source)
{
	return accepts_in(0, rloc, source, G);
}

static uint32_t requests(void)
{
	return datapath.node->sent[ENCAPSULATED_CONTROL];
}

TestSuite(senders, .init = network_init, .fini = network_clear);

Test(senders, first_packets_wait_for_their_lookup_and_keep_their_order)
{
	start_sites("", "");
	send_from("192.0.2.1", S, "a");
	send_from("192.0.2.1", "10.1.0.3", "b");
	send_from("192.0.2.1", S, "c");
	cr_assert_str_eq(datapath.accepted.text, "");
	run_for(MOMENT);
	send_from("192.0.2.1", "10.1.0.4", "d");
	cr_assert_str_eq(datapath.accepted.text, "abcd");
	cr_assert_not(datapath.has_marked_a_stranger);
}

Test(senders, a_stranger_is_refused_and_so_is_a_site_that_sends_for_another)
{
	start_sites("", "");
	send_from(STRANGER, S, "a");
	send_from("192.0.2.3", S, "b");
	send_from("192.0.2.3", "10.3.0.2", "c");
	send_from(STRANGER, "10.66.0.2", "d");
	run_for(5 * SECOND);
	cr_assert_str_eq(datapath.accepted.text, "c");
	cr_assert_eq(datapath.refused, 3);
	cr_assert(datapath.has_marked_a_stranger);
	cr_assert_null(ETR->xtr->senders.waiting);
}

Test(senders, a_permit_holds_only_in_its_instance)
{
	start_sites("[site seven]\nkey = seven\ninstance-id = 7\neid-prefix = 10.0.0.0/8\n", "");
	start_node(7, "[interface a]\ninstance-id = 7\n[map-server 192.0.2.100]\nkey = seven\n");
	send_from("192.0.2.1", S, "a");
	run_for(MOMENT);
	send_from("192.0.2.7", "10.7.0.2", "b");
	run_for(5 * SECOND);
	cr_assert_str_eq(datapath.accepted.text, "a");
	cr_assert_not(accepts_in(7, "192.0.2.1", S, G));
}

Test(senders, the_configuration_accepts_beside_the_mapping_system)
{
	start_sites(
		"",
		"[xtr]\naccept-from = 198.51.100.0/24\n[instance 7]\naccept-from = 203.0.113.7\n"
		"[node]\nsignaling = pim\n[overlay-pim]\nborder = 203.0.113.21\n");
	send_from("198.51.100.9", S, "a");
	send_from("192.0.2.1", S, "b");
	run_for(MOMENT);
	cr_assert_str_eq(datapath.accepted.text, "ab");
	cr_assert(accepts_in(7, "203.0.113.7", S, G));
	cr_assert_not(accepts_in(0, "203.0.113.7", S, G));
	cr_assert(accepts("203.0.113.21", S));
	cr_assert_not(accepts_in(0, "203.0.113.21", S, "10.2.0.2"));
}

Test(senders, without_accept_registered_only_the_configuration_counts)
{
	start_sites("", "[xtr]\naccept-from = 192.0.2.3\naccept-registered = no\n");
	send_from("192.0.2.1", S, "a");
	send_from("192.0.2.3", S, "b");
	run_for(SECOND);
	cr_assert_str_eq(datapath.accepted.text, "b");
	cr_assert_eq(requests(), 0);
}

Test(senders, a_packet_may_overtake_its_senders_registration)
{
	start_sites("", "");
	send_from("192.0.2.4", "10.4.0.2", "a");
	run_for(SECOND / 2);
	start_xtr(4, "");
	run_for(SECOND);
	cr_assert_str_eq(datapath.accepted.text, "a");
}

Test(senders, a_sender_may_have_registered_with_only_one_of_the_servers)
{
	start_server(30, "");
	start_sites("", "[map-server 192.0.2.30]\nkey = secret\n");
	start_node(4, "[interface site0]\n[map-server 192.0.2.30]\nkey = secret\n");
	run_for(MOMENT);
	send_from("192.0.2.4", "10.4.0.2", "a");
	run_for(MOMENT);
	cr_assert_str_eq(datapath.accepted.text, "a");
	for (uint32_t i = 0; i < 300; i++) {
		if (i == 150)
			kill_node(&network.nodes[30]);
		run_for(SECOND);
		cr_assert(accepts("192.0.2.4", "10.4.0.2"));
	}
}

Test(senders, a_joined_source_is_accepted_before_it_sends_and_however_long_it_is_quiet)
{
	start_sites("", "");
	join(ETR, S, G);
	for (uint32_t i = 0; i < 60; i++) {
		run_for(MINUTE);
		cr_assert(accepts("192.0.2.1", S));
	}
	leave(ETR, S, G);
	run_for(15 * MINUTE);
	cr_assert_eq(datapath.permits, 0);
}

Test(senders, a_permit_outlasts_a_silent_server_and_one_that_has_forgotten)
{
	start_sites("", "");
	send_from("192.0.2.1", S, "a");
	run_for(MOMENT);
	kill_node(&network.nodes[SERVER_NODE]);
	run_for(HOUR);
	cr_assert(accepts("192.0.2.1", S));

	datapath.is_in_use = true;
	for (uint32_t i = 0; i < 1200; i++) {
		if (i % 67 == 0) {
			kill_node(&network.nodes[SERVER_NODE]);
			start_server(SERVER_NODE, "");
		}
		run_for(SECOND);
		cr_assert(accepts("192.0.2.1", S));
	}
}

Test(senders, a_sender_that_has_left_loses_its_permit_within_a_refresh)
{
	start_sites("", "");
	datapath.is_in_use = true;
	send_from("192.0.2.1", S, "a");
	run_for(MOMENT);
	xtr_stop(ITR->xtr, network.fake.now);
	run_for(70 * SECOND);
	cr_assert_not(accepts("192.0.2.1", S));
	cr_assert_eq(datapath.permits, 0);
}

Test(senders, an_idle_twin_keeps_its_permit_while_the_other_sends)
{
	start_sites("", "");
	start_node(
		4,
		"[interface a]\neid-prefix = 10.1.0.0/24\n[map-server 192.0.2.100]\nkey = secret\n");
	run_for(MOMENT);
	datapath.is_in_use = true;
	send_from("192.0.2.1", S, "a");
	run_for(HOUR);
	cr_assert(accepts("192.0.2.4", S));
}

Test(senders, an_rtr_may_send_only_the_streams_that_it_has_registered)
{
	start_sites("", "");
	start_rtr(1, 0, "groups = 232.0.0.0/8\n");
	run_for(MOMENT);
	send_from("192.0.2.21", S, "a");
	run_for(MOMENT);
	cr_assert_str_eq(datapath.accepted.text, "a");
	cr_assert(accepts_in(0, "192.0.2.21", "10.3.0.2", "232.9.9.9"));
	cr_assert_not(accepts_in(0, "192.0.2.21", S, "239.1.1.1"));
	cr_assert_not(accepts_in(0, "192.0.2.21", "172.16.0.2", G));
	cr_assert_not(accepts_in(0, "192.0.2.21", S, "10.2.0.2"));
}

static void relay_from(const char *rloc, const char *packet)
{
	arrive((struct tunnel_arrival){ .rloc = ip(rloc), .flow = sg_of(S, G), .from_rtr = true },
	       packet);
	run_for(5 * SECOND);
}

/* The node numbers are those of the RTRs above the first ETR of Figure 2, nearest first. */
static struct text rtr_above_etr(uint32_t steps)
{
	const struct sg sg = sg_of(S, G);
	const struct stream_tree *stream =
		PRESENT(TABLE_FIND(network.nodes[SERVER_NODE].server->rtr_trees.trees, &sg));
	const struct tree_node *node = stream->tree.leaves.items->parent;

	while (steps--)
		node = node->parent;
	return address_text(&node->rloc);
}

Test(senders, an_rtr_takes_its_stream_from_other_rtrs_but_not_from_a_stranger_with_their_mark)
{
	start_figure_2("fan-out = 2\n");
	watch(&network.nodes[ip(rtr_above_etr(0).text).bytes[3]]);
	relay_from(STRANGER, "a");
	relay_from(rtr_above_etr(1).text, "b");
	cr_assert_str_eq(datapath.accepted.text, "b");
}

/* A node that asks without the mark gets what the released server, or another make, would say. */
Test(senders, an_ordinary_list_names_an_etrs_rtr)
{
	start_figure_2("fan-out = 2\n");
	watch(&network.nodes[11]);
	datapath.node->xtr->identity.has_lispcast_server = false;
	relay_from(STRANGER, "a");
	relay_from(rtr_above_etr(0).text, "b");
	cr_assert_str_eq(datapath.accepted.text, "b");
}

Test(senders, an_inner_rtr_still_gets_its_stream_under_a_server_that_cannot_vouch)
{
	start_figure_2("fan-out = 2\n");
	watch(&network.nodes[ip(rtr_above_etr(0).text).bytes[3]]);
	datapath.node->xtr->identity.has_lispcast_server = false;
	relay_from(rtr_above_etr(1).text, "a");
	cr_assert_str_eq(datapath.accepted.text, "a");
}

Test(senders, an_rtr_that_has_just_started_takes_no_stranger_for_its_parent)
{
	struct identity *identity;

	start_figure_2("fan-out = 2\n");
	watch(&network.nodes[ip(rtr_above_etr(0).text).bytes[3]]);
	identity = &datapath.node->xtr->identity;
	identity->has_heard_server = identity->has_lispcast_server = false;
	relay_from(STRANGER, "a");
	cr_assert_str_empty(datapath.accepted.text);
}

/* The probe asks about 10.2.0.0/24, as in RFC 9301 §5.2. */
static bool answers_probe_from(const char *prober)
{
	const uint64_t replies = COUNTED(REPLIES_SENT);
	const struct bytes probe =
		hex("12000001 0000000000000001 0000 0001 c0000201 00 18 0001 0a020000");

	deliver(ETR, prober, reader_over(&probe));
	return COUNTED(REPLIES_SENT) > replies;
}

Test(senders, strangers_probes_take_no_answer_from_an_accepted_sender_or_the_server)
{
	start_sites("", "");
	send_from("192.0.2.1", S, "a");
	run_for(MOMENT);
	for (uint32_t i = 0; i < 64000; i++)
		answers_probe_from(text_format("198.18.%u.%u", i % 4, i / 4 % 250).text);
	cr_assert_not(answers_probe_from(STRANGER));
	cr_assert(answers_probe_from("192.0.2.1"));
	cr_assert(answers_probe_from("192.0.2.100"));
}

static struct address random_address(uint8_t first)
{
	struct address address = { .family = FAMILY_IPV4, .bytes = { first } };

	for (size_t i = 1; i < 4; i++)
		address.bytes[i] = (uint8_t)fake_world_below(&network.fake, 256);
	return address;
}

/* Each millisecond brings five packets. `spoofs` gives every packet another outer source. */
static void flood(duration_t span, bool spoofs)
{
	for (duration_t gone = 0; gone < span; gone += MILLISECOND) {
		for (uint32_t i = 0; i < 5; i++)
			arrive(
				(struct tunnel_arrival){
					.rloc = spoofs ? random_address(100) : ip(STRANGER),
					.flow = { .source = random_address(i % 2 ? 10 : 11),
						  .group = ip(G) } },
				"x");
		run_for(MILLISECOND);
	}
}

static void floods_cost_little(bool spoofs, uint32_t requests_max)
{
	start_sites("", "");
	flood(2 * SECOND, spoofs);
	start_xtr(4, "");
	/* Spoofers can keep us from hearing of a new site until their own lookups find it. */
	flood(spoofs ? 2 * SECOND : MOMENT, spoofs);
	send_from("192.0.2.3", "10.3.0.2", "a");
	send_from("192.0.2.4", "10.4.0.2", "b");
	flood(3 * SECOND, spoofs);
	cr_assert_str_eq(datapath.accepted.text, "ab");
	cr_assert_leq(requests(), requests_max, "%u requests", requests());
	cr_assert_leq(HASH_COUNT(ETR->xtr->senders.waiting), WAITING_SENDERS_MAX);
}

Test(senders, a_flood_from_one_stranger_costs_few_lookups_and_no_first_packet)
{
	floods_cost_little(false, 50);
}

Test(senders, a_flood_from_spoofed_addresses_costs_few_lookups_and_no_first_packet)
{
	floods_cost_little(true, 1000);
}

Test(senders, one_rloc_cannot_take_every_permit)
{
	start_sites("", "[xtr]\nmax-eids = 4\n");
	for (uint8_t n = 0; n < 20; n++) {
		const struct eid prefix = entry_of(text_format("10.1.%u.0/24", n).text, NULL);

		permits_adopt(&ETR->xtr->senders.permits,
			      &(struct permit_key){ .eid = prefix, .rloc = ip("192.0.2.1") },
			      &prefix, network.fake.now);
	}
	cr_assert_eq(COUNTED(SENDER_LIMIT), 16);
	send_from("192.0.2.3", "10.3.0.2", "a");
	run_for(MOMENT);
	cr_assert_str_eq(datapath.accepted.text, "a");
}

Test(senders, an_upgrade_accepts_everyone_only_until_a_server_answers)
{
	watch(start_xtr(2, ""));
	senders_inherit_no_check(&ETR->xtr->senders, true);
	run_for(MINUTE);
	cr_assert(accepts(STRANGER, S));
	start_server(SERVER_NODE, "");
	run_for(5 * SECOND);
	cr_assert_not(accepts(STRANGER, S));
}

Test(senders, a_refused_flow_does_not_starve_the_same_senders_new_source)
{
	start_sites("", "");
	for (uint32_t i = 0; i < 400; i++) {
		send_from("192.0.2.1", "172.16.0.2", "x");
		if (i == 333)
			send_from("192.0.2.1", S, "a");
		run_for(SECOND / 10);
	}
	cr_assert_str_eq(datapath.accepted.text, "a");
}

Test(senders, a_site_with_no_rloc_in_our_family_cannot_be_checked_until_it_has_one)
{
	struct address rlocs[] = { ip("2001:db8::1"), ip("192.0.2.1") };

	start_sites("", "");
	datapath.is_in_use = true;
	/* The simulated core has only IPv4, so the server is handed what that site would register.
	 */
	kill_node(ITR);
	for (uint32_t count = 1; count <= 2; count++) {
		struct server *server = network.nodes[SERVER_NODE].server;
		const struct rloc locators[] = { rloc_of(&rlocs[0]), rloc_of(&rlocs[1]) };

		server_file_claim(server,
				  &(struct claim){ .eid = entry_of("10.6.0.0/24", NULL),
						   .registrant.site = server->settings->sites.items,
						   .key = &server->sites.credentials->key,
						   .rlocs = locators,
						   .rloc_count = count,
						   .expires = instant_add(network.fake.now, HOUR) },
				  network.fake.now);
		send_from(STRANGER, "10.6.0.2", "a");
		send_from(STRANGER, "10.3.0.2", "b");
		run_for(2 * MINUTE);
		cr_assert_eq(accepts(STRANGER, "10.6.0.2"), count == 1);
		cr_assert_not(accepts(STRANGER, STRANGER));
	}
	cr_assert_null(strchr(datapath.accepted.text, 'b'));
}
