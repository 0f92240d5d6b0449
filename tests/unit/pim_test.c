/* The state machines of RFC 7761, in simulated time. */
#include "pim/link.h"
#include "tests/support/routers.h"

#define US "10.1.0.5"
#define R2 "10.1.0.2"
#define R3 "10.1.0.3"
#define R9 "10.1.0.9"
#define LOCAL "10.1.7.2"
#define REMOTE "10.2.0.2"
#define SSM "232.1.1.1"
#define ASM "239.1.1.1"
#define FAR (&network.nodes[2])

static const struct pim_hello lasting = { .holdtime = PIM_HOLD_FOREVER,
					  .generation = 1,
					  .propagation_delay = 500 * MILLISECOND,
					  .override_interval = 2500 * MILLISECOND };

TestSuite(pim, .fini = routers_clear);

static void start_with_router(const char *more)
{
	routers_start(more);
	hello_from(R2, lasting);
}

static void assert_dr(const char *wanted)
{
	cr_assert_str_eq(address_text(&pim_link_of(&routers.pim, 1, FAMILY_IPV4)->dr).text, wanted);
}

static void wrong_interface(uint32_t link, const char *source, const char *group)
{
	const struct sg sg = sg_of(source, group);

	pim_receive_data(&routers.pim, &sg, link, network.fake.now);
	run_for(MOMENT);
}

/* Two of another router's packets arrive, and we forward one packet between them. */
static void forward_beside_rival(const char *source, const char *group)
{
	wrong_interface(1, source, group);
	routers.node->packets++;
	wrong_interface(1, source, group);
}

Test(pim, hellos_come_every_30_seconds_at_once_for_a_newcomer_and_end_with_a_goodbye)
{
	routers_start("");
	run_for(91 * SECOND);
	cr_assert(routers.hellos == 8);
	cr_assert(routers.hello.holdtime == 105);
	hello_from(R2, lasting);
	hello_from(R2, lasting);
	cr_assert_eq(routers.hellos, 9);
	routers_set_address(1, "*");
	cr_assert(routers.hellos == 10);
	cr_assert(routers.hello.holdtime == 0);
}

Test(pim, the_dr_has_the_highest_priority_then_address_and_alone_serves_the_hosts)
{
	routers_start("");
	join(routers.node, REMOTE, SSM);
	hello_from(R9, (struct pim_hello){ .holdtime = 3, .priority = 0 });
	assert_dr(US);
	assert_list(FAR, REMOTE, SSM, "1");
	hello_from(R9, (struct pim_hello){ .holdtime = 3, .priority = 1 });
	assert_dr(R9);
	assert_route(REMOTE, SSM, "0>");
	assert_list(FAR, REMOTE, SSM, "");
	hello_from(R2, (struct pim_hello){ .holdtime = 3, .priority = 2 });
	assert_dr(R2);
	hello_from(R2, (struct pim_hello){ 0 });
	assert_dr(R9);
	run_for(3 * SECOND);
	assert_route(REMOTE, SSM, "0>1");
	assert_list(FAR, REMOTE, SSM, "1");
}

Test(pim, a_join_of_a_neighbour_registers_and_lasts_for_its_holdtime)
{
	start_with_router("");
	join_prune_from(R3, US, SSM, "+" REMOTE);
	join_prune_from(R2, R3, SSM, "+" REMOTE);
	join_prune_from(R2, US, SSM, "+*" US);
	assert_route(REMOTE, SSM, "none");
	cr_assert_eq(COUNTED(PIM_IGNORED), 2);
	join_prune_from(R2, US, SSM, "+" REMOTE);
	assert_list(FAR, REMOTE, SSM, "1");
	run_for(209 * SECOND);
	assert_route(REMOTE, SSM, "0>1");
	run_for(SECOND);
	assert_route(REMOTE, SSM, "none");
}

Test(pim, a_prune_is_at_once_with_one_neighbour_and_waits_for_an_override_with_two)
{
	start_with_router("");
	join_prune_from(R2, US, SSM, "+" REMOTE);
	join_prune_from(R2, US, SSM, "-" REMOTE);
	assert_route(REMOTE, SSM, "none");

	hello_from(R3, lasting);
	join_prune_from(R2, US, SSM, "+" REMOTE);
	join_prune_from(R2, US, SSM, "-" REMOTE);
	run_for(2900 * MILLISECOND);
	join_prune_from(R3, US, SSM, "+" REMOTE);
	run_for(10 * SECOND);
	assert_route(REMOTE, SSM, "0>1");
	join_prune_from(R3, US, SSM, "-" REMOTE);
	run_for(3 * SECOND);
	assert_route(REMOTE, SSM, "none");
	assert_said(US " -" REMOTE);
}

Test(pim, a_source_is_pruned_off_the_shared_tree_until_a_join_leaves_that_out)
{
	start_with_router("[rp " US "]");
	join_prune_from(R2, US, ASM, "+*" R9);
	assert_route("*", ASM, "none");
	join_prune_from(R2, US, ASM, "+*" US " -" REMOTE "'");
	join_prune_from(R2, US, ASM, "+*" US " -" REMOTE "'");
	assert_route("*", ASM, "0>1");
	assert_route(REMOTE, ASM, "0>");
	join_prune_from(R2, US, ASM, "+*" US);
	assert_route(REMOTE, ASM, "none");
	miss(FAR, REMOTE, ASM, "a");
	run_for(MOMENT);
	assert_list(FAR, REMOTE, ASM, "1");
}

Test(pim, the_itr_joins_while_the_list_has_another_site_however_long_the_source_is_silent)
{
	start_with_router("");
	join(FAR, LOCAL, SSM);
	run_for(MOMENT);
	assert_said(R2 " +" LOCAL);
	assert_route(LOCAL, SSM, "1>0");
	for (uint32_t minute = 0; minute < 30; minute++) {
		run_for(MINUTE);
		assert_said(R2 " +" LOCAL);
	}
	leave(FAR, LOCAL, SSM);
	run_for(MOMENT);
	assert_said(R2 " -" LOCAL);
}

Test(pim, the_join_follows_the_route_a_restart_and_another_routers_prune)
{
	start_with_router("");
	join(FAR, LOCAL, SSM);
	hello_from(R3, lasting);
	assert_said(R2 " +" LOCAL);
	hello_from(R2, (struct pim_hello){ .holdtime = PIM_HOLD_FOREVER, .generation = 2 });
	assert_said(R2 " +" LOCAL);
	join_prune_from(R3, R2, SSM, "-" LOCAL);
	run_for(2500 * MILLISECOND);
	assert_said(R2 " +" LOCAL);

	routers.next_hop = ip("10.1.1.2");
	pim_review(&routers.pim);
	run_for(MOMENT);
	assert_said(R2 " -" LOCAL);
	hello_from("10.1.1.2", lasting);
	assert_said("10.1.1.2 +" LOCAL);
	assert_route(LOCAL, SSM, "2>0");
}

Test(pim, the_better_assert_forwards_until_it_cancels_goes_or_falls_silent)
{
	const struct pim_metric worse = { .preference = 110 }, better = { .preference = 90 };

	start_with_router("");
	hello_from(R9, lasting);
	join_prune_from(R2, US, SSM, "+" REMOTE);
	forward_beside_rival(REMOTE, SSM);
	assert_from(R9, REMOTE, SSM, worse);
	assert_said("assert 101, assert 101");
	assert_route(REMOTE, SSM, "0>1");

	for (uint32_t ending = 0; ending < 3; ending++) {
		assert_from(R9, REMOTE, SSM,
			    ending ? better : (struct pim_metric){ .preference = 101 });
		assert_route(REMOTE, SSM, "0>");
		assert_list(FAR, REMOTE, SSM, "");
		if (ending == 0)
			assert_from(R9, REMOTE, SSM,
				    (struct pim_metric){ .shared_tree = true,
							 .preference = PIM_INFINITE_PREFERENCE,
							 .metric = UINT32_MAX });
		else if (ending == 1)
			run_for(3 * MINUTE);
		else
			hello_from(R9, (struct pim_hello){ 0 });
		assert_route(REMOTE, SSM, "0>1");
	}
	forward_beside_rival(REMOTE, SSM);
	join_prune_from(R2, US, SSM, "-" REMOTE);
	assert_said("assert 101, cancel");
}

Test(pim, we_assert_only_for_a_stream_that_we_have_and_only_while_it_flows)
{
	start_with_router("");
	join(routers.node, "*", ASM);
	wrong_interface(1, REMOTE, ASM);
	wrong_interface(1, REMOTE, ASM);
	assert_said("");
	forward_beside_rival(REMOTE, ASM);
	routers.node->packets++;
	run_for(HOUR);
	assert_said("assert 101, assert 101, cancel");
	assert_route(REMOTE, ASM, "none");
}

Test(pim, a_join_of_the_shared_tree_overrides_a_pending_prune_of_its_source)
{
	start_with_router("");
	hello_from(R3, lasting);
	join_prune_from(R2, US, ASM, "+*" US " -" REMOTE "'");
	join_prune_from(R3, US, ASM, "+*" US);
	run_for(10 * SECOND);
	assert_route(REMOTE, ASM, "none");
}

Test(pim, a_routed_source_is_joined_again_after_a_long_outage_and_after_a_reboot)
{
	start_with_router("");
	join(FAR, LOCAL, SSM);
	run_for(MOMENT);
	routers_set_address(1, "*");
	routers_set_address(2, "*");
	run_for(HOUR);
	routers.said = (struct text){};
	routers_set_address(1, US);
	hello_from(R2, lasting);
	assert_said(R2 " +" LOCAL);

	network.loss_percent = 100;
	lan_clear(&routers.lan, network.fake.now);
	kill_node(routers.node);
	network.loss_percent = 0;
	routers_boot("");
	hello_from(R2, lasting);
	assert_said(R2 " +" LOCAL);
}

Test(pim, a_shorter_join_interval_holds_at_once)
{
	start_with_router("");
	routers.node->config.pim.join_interval = 2 * SECOND;
	routers_set_address(1, US);
	join(FAR, LOCAL, SSM);
	run_for(3 * SECOND);
	assert_said(R2 " +" LOCAL ", " R2 " +" LOCAL);
}

Test(pim, registered_packets_reach_the_link_that_they_came_by_and_native_ones_are_not_echoed)
{
	start_with_router("[rp " US "]");
	join(routers.node, "*", ASM);
	register_from(R2, US, LOCAL, ASM, 'a');
	assert_route(LOCAL, ASM, "1>01");
	data_on(1, LOCAL, ASM, 'b');
	assert_route(LOCAL, ASM, "1>0");
}

Test(pim, joins_go_to_the_winner_of_an_assert_upstream)
{
	start_with_router("");
	hello_from(R3, lasting);
	join(FAR, LOCAL, SSM);
	run_for(MOMENT);
	assert_said(R2 " +" LOCAL);
	assert_from(R3, LOCAL, SSM, (struct pim_metric){ .preference = 1 });
	assert_said(R2 " -" LOCAL ", " R3 " +" LOCAL);
}

/* Small letters come in Registers, and capitals by the source's tree. */
Test(pim, the_rp_forwards_each_packet_once_whichever_way_leads)
{
	static const char *const orders[] = { "abcDdEe", "abcBCDdE", "aDEbcdeF", "aAbBcCD" };

	start_with_router("[rp " US "]");
	for (size_t i = 0; i < LENGTH_OF(orders); i++) {
		const struct text group = text_format("239.1.1.%zu", i + 1);
		char last = 0;

		join(FAR, "*", group.text);
		routers.forwarded = routers.said = (struct text){};
		for (const char *mark = orders[i]; *mark; mark++) {
			last = MAX(last, (char)(*mark | ' '));
			if (*mark & ' ')
				register_from(R2, US, LOCAL, group.text, *mark);
			else
				data_on(1, LOCAL, group.text, (char)(*mark | ' '));
		}
		cr_assert_eq(strlen(routers.forwarded.text), (size_t)(last - 'a' + 1), "%s: %s",
			     orders[i], routers.forwarded.text);
		for (char mark = 'a'; mark <= last; mark++)
			cr_assert(strchr(routers.forwarded.text, mark), "%s: %s", orders[i],
				  routers.forwarded.text);
		cr_assert(strstr(routers.said.text, R2 " +" LOCAL ", stop"), "%s",
			  routers.said.text);
	}
}

Test(pim, the_rp_stops_what_nobody_wants_and_fetches_it_for_a_later_receiver)
{
	start_with_router("[rp " US "]\ngroups = 239.1.0.0/16");
	register_from(R2, US, LOCAL, "239.2.0.1", 'x');
	register_from(R2, US, REMOTE, ASM, 'y');
	assert_said("stop, stop");
	cr_assert_eq(COUNTED(PIM_IGNORED), 2);
	register_from(R2, US, LOCAL, ASM, 'a');
	register_from(R2, US, LOCAL, ASM, 'b');
	assert_said("stop");
	for (uint32_t minute = 0; minute < 30; minute++) {
		run_for(MINUTE);
		register_from(R2, US, LOCAL, ASM, 0);
		run_for(SECOND);
	}
	routers.said = (struct text){};
	join(FAR, "*", ASM);
	run_for(MOMENT);
	assert_said(R2 " +" LOCAL);
}

Test(pim, another_rp_is_joined_for_other_sites_and_left_for_the_sources_own_tree)
{
	struct site_prefix prefixes[] = {
		{ .eid = entry_of("10.1.0.0/16", NULL), .vif = 1, .routed = true },
		{ .eid = entry_of("10.1.1.2", NULL),
		  .vif = 2,
		  .role = PREFIX_OF_OTHER_RP,
		  .routed = true }
	};

	start_with_router("[rp 10.1.1.2]");
	hello_from("10.1.1.2", lasting);
	join(FAR, "*", ASM);
	xtr_set_prefixes(routers.node->xtr, &(site_prefix_list_t){ .items = prefixes, .count = 2 },
			 network.fake.now);
	run_for(MOMENT);
	assert_said("10.1.1.2 +*10.1.1.2");
	data_on(2, LOCAL, ASM, 'a');
	assert_said(R2 " +" LOCAL);
	assert_route(LOCAL, ASM, "2>0");
	wrong_interface(1, LOCAL, ASM);
	assert_said("10.1.1.2 -" LOCAL "'");
	assert_route(LOCAL, ASM, "1>0");
	run_for(MINUTE);
	cr_assert(strstr(routers.said.text, "10.1.1.2 +*10.1.1.2 -" LOCAL "'"), "%s",
		  routers.said.text);

	/* The source has ended. */
	run_for(20 * MINUTE);
	assert_route(LOCAL, ASM, "none");
	routers.said = (struct text){};
	leave(FAR, "*", ASM);
	run_for(MOMENT);
	assert_said("10.1.1.2 -*10.1.1.2");
}

Test(pim, the_dr_registers_until_told_to_stop_and_then_probes)
{
	start_with_router("[rp 10.1.9.9]");
	data_on(2, "10.1.1.7", ASM, 'a');
	data_on(2, "10.1.1.7", ASM, 'b');
	register_stop_from("10.1.9.9", "10.1.1.7", ASM);
	data_on(2, "10.1.1.7", ASM, 'c');
	assert_said("register a, register b");
	for (routers.node->packets++; !*routers.said.text; routers.node->packets++)
		run_for(SECOND);
	assert_said("null");
	run_for(5 * SECOND);
	data_on(2, "10.1.1.7", ASM, 'd');
	assert_said("register d");
}

Test(pim, each_limit_refuses_the_newcomer_and_counts)
{
	start_with_router("[pim]\nmax-neighbors = 1\nmax-groups = 1\nmax-sources = 1");
	hello_from(R9, lasting);
	join_prune_from(R2, US, ASM, "+*" US " +" REMOTE " +10.2.0.3");
	join_prune_from(R2, US, "239.1.1.2", "+*" US);
	cr_assert_eq(COUNTED(PIM_LIMIT), 3);
	assert_route(REMOTE, ASM, "0>1");
	assert_route("*", "239.1.1.2", "none");
}

static enum locality locate(UNUSED struct pim *pim, UNUSED uint32_t vif,
			    const struct address *address)
{
	const struct prefix site = net("10.1.0.0/16");

	return prefix_contains(&site, address) ? LOCALITY_SITE : LOCALITY_OUTSIDE;
}

Test(pim, nothing_is_taken_from_outside_the_site)
{
	static struct pim_ops ops;

	start_with_router("[rp " US "]");
	ops = *routers.pim.ops;
	ops.locate = locate;
	routers.pim.ops = &ops;
	join(FAR, LOCAL, ASM);
	run_for(MOMENT);
	hello_from(REMOTE, lasting);
	assert_dr(US);
	register_from(REMOTE, US, LOCAL, ASM, 'x');
	register_from(R2, US, LOCAL, ASM, 'a');
	cr_assert_str_eq(routers.forwarded.text, "a");
	cr_assert_eq(COUNTED(PIM_IGNORED), 2);
}

/*
 * We take the place of the upstream router in a capture of 7.5 minutes of a Cisco's joins and its
 * final prune.
 */
Test(pim, a_routers_capture_replayed)
{
	duration_t so_far = 0;
	struct frame frame;

	routers_start("[rp 1.1.1.1]");
	routers_set_address(1, "10.0.0.13");
	for (uint32_t number = 1; capture_frame("routers/PIM-SM_join_prune", number, &frame);
	     number++) {
		struct ip_header header;
		struct reader payload;

		run_for(frame.time - so_far);
		so_far = frame.time;
		assert_route("*", "239.123.123.123", number > 3 && number <= 45 ? "0>1" : "none");
		cr_assert_eq(ip_decode(frame_ip_packet(&frame), &header, &payload), WIRE_OK);
		if (header.protocol == PIM_PROTOCOL)
			pim_receive(&routers.pim, 1, &header, payload, network.fake.now);
	}
	assert_dr("10.0.0.14");
	cr_assert(!COUNTED(PIM_MALFORMED));
	cr_assert(!COUNTED(PIM_IGNORED));
}

static void replay(const char *name)
{
	struct ip_header header;
	struct reader payload;
	struct frame frame;

	cr_assert(capture_frame(name, 1, &frame));
	cr_assert(!ip_decode(frame_ip_packet(&frame), &header, &payload));
	pim_receive(&routers.pim, 1, &header, payload, network.fake.now);
	run_for(MOMENT);
}

Test(pim, frrs_captures_replayed)
{
	routers_start("[rp 203.0.113.1]");
	routers_set_address(1, "192.0.2.1");
	replay("frr/pim-hello");
	assert_dr("192.0.2.2");
	replay("frr/pim-join-sg");
	replay("frr/pim-join-star-g");
	assert_route("203.0.113.10", SSM, "0>1");
	assert_route("*", "233.252.0.1", "0>1");
	replay("frr/pim-prune-sg");
	replay("frr/pim-prune-star-g");
	assert_route("203.0.113.10", SSM, "none");
	assert_route("*", "233.252.0.1", "none");
	replay("frr/pim-hello-goodbye");
	assert_dr("192.0.2.1");
}
