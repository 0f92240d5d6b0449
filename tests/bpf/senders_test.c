/* Whose tunnel packets the programs take. */
#include "tests/bpf/flows.h"

#include "maps/allowed_itrs.h"
#include "maps/eids.h"
#include "maps/recent_senders.h"

/* Whatever the hash, some of so many flows share a place in recent_senders with any other. */
#define MANY_FLOWS (16 * RECENT_SENDERS)

TestSuite(senders, .init = flows_init, .fini = harness_clear);

static void allow(uint32_t where, const char *rlocs)
{
	put_prefix(programs.map.allowed_itrs, where, rlocs, &(bool){ true });
}

Test(senders, an_itr_sends_anything_from_its_own_prefixes_and_nothing_else)
{
	assert_refused(flow(ITR, SOURCE, GROUP));
	add_right(ITR, SENDS_FOR_SOURCES, 0, "10.9.0.0/24");
	add_right("2001:db8::2", SENDS_FOR_SOURCES, 0, "fd00:9::/64");

	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_delivered(flow(ITR, "10.9.0.255", HOST));
	assert_delivered(flow(ITR, SOURCE, "224.0.0.251"));
	assert_delivered(flow("2001:db8::2", SOURCE6, GROUP6));
	assert_delivered(flow("2001:db8::2", SOURCE6, HOST6));

	assert_refused(flow(ITR, "10.9.1.0", GROUP));
	assert_refused(flow(ITR, "10.9.1.0", HOST));
	assert_refused(flow(ITR, SOURCE6, GROUP6));
	assert_refused(flow("2001:db8::2", "fd00:9:0:1::2", GROUP6));
	assert_refused(flow(OTHER, SOURCE, GROUP));
	assert_refused(flow(OTHER, SOURCE, HOST));
}

Test(senders, a_right_holds_in_one_instance)
{
	add_right(ITR, SENDS_FOR_SOURCES, 0, "10.9.0.0/24");
	add_right(OTHER, SENDS_FOR_SOURCES, TENANT, "10.9.0.0/24");

	assert_refused(in_tenant(flow(ITR, SOURCE, GROUP)));
	assert_refused(in_tenant(flow(ITR, SOURCE, HOST)));
	assert_refused(flow(OTHER, SOURCE, GROUP));
	assert_delivered(in_tenant(flow(OTHER, SOURCE, GROUP)));
	assert_delivered(in_tenant(flow(OTHER, SOURCE, HOST)));
}

/* The maps keep an IPv4 address in its IPv4-mapped form. */
Test(senders, a_right_holds_in_one_family)
{
	add_right(ITR, SENDS_FOR_SOURCES, 0, "0.0.0.0/0");
	add_right(OTHER, SENDS_FOR_SOURCES, 0, "::/0");

	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_refused(flow(ITR, "::ffff:" SOURCE, GROUP6));
	assert_refused(flow(ITR, "::ffff:" SOURCE, HOST6));
	assert_delivered(flow(OTHER, "::ffff:" SOURCE, GROUP6));
	assert_refused(flow(OTHER, SOURCE, GROUP));

	cr_assert_eq(fate_of(flow("::ffff:" ITR, SOURCE, GROUP)), OTHER_FATE);
	cr_assert_eq(reason_count(REASON_MALFORMED), 2);
}

Test(senders, an_rtr_relays_only_its_sources_to_its_groups)
{
	add_right(ITR, RELAYS_SOURCES, 0, "10.9.0.0/24");
	assert_refused(flow(ITR, SOURCE, GROUP));
	add_right(OTHER, RELAYS_GROUPS, 0, "232.1.1.0/24");
	assert_refused(flow(OTHER, SOURCE, GROUP));
	add_right(ITR, RELAYS_GROUPS, 0, "232.1.1.0/24");

	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_refused(flow(ITR, SOURCE, OTHER_GROUP));
	assert_refused(flow(ITR, "10.9.1.2", GROUP));
	assert_refused(in_tenant(flow(ITR, SOURCE, GROUP)));
}

static void assert_only_routable_groups_are_delivered(void)
{
	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_refused(flow(ITR, SOURCE, HOST));
	assert_refused(flow(ITR, SOURCE, "224.0.0.251"));
	assert_refused(flow(ITR, SOURCE, "255.255.255.255"));
	assert_delivered(flow(ITR, SOURCE6, GROUP6));
	assert_refused(flow(ITR, SOURCE6, HOST6));
	assert_refused(flow(ITR, SOURCE6, "ff02::fb"));
}

Test(senders, an_rtr_of_everything_sends_no_unicast_and_nothing_to_a_link)
{
	add_right(ITR, RELAYS_SOURCES, 0, "0.0.0.0/0");
	add_right(ITR, RELAYS_SOURCES, 0, "::/0");
	add_right(ITR, RELAYS_GROUPS, 0, "0.0.0.0/0");
	add_right(ITR, RELAYS_GROUPS, 0, "::/0");
	assert_only_routable_groups_are_delivered();
}

Test(senders, a_border_sends_routable_groups_in_every_instance)
{
	allow(ALLOWED_AS_BORDER, ITR);
	assert_only_routable_groups_are_delivered();
	assert_delivered(in_tenant(flow(ITR, SOURCE, GROUP)));
	assert_refused(flow(OTHER, SOURCE, GROUP));
}

Test(senders, accept_from_admits_any_packet_in_every_instance)
{
	allow(ALLOWED_EVERYWHERE, "192.0.2.2/31");
	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_delivered(flow(OTHER, SOURCE6, HOST6));
	assert_delivered(flow(ITR, SOURCE, "224.0.0.251"));
	assert_delivered(in_tenant(flow(ITR, SOURCE, GROUP)));
	assert_refused(flow("192.0.2.4", SOURCE, GROUP));

	assert_refused(flow("2001:db8::2", SOURCE, GROUP));
	allow(ALLOWED_EVERYWHERE, "::/0");
	assert_delivered(flow("2001:db8::2", SOURCE, GROUP));
	assert_refused(flow("192.0.2.4", SOURCE, GROUP));
}

Test(senders, an_instances_accept_from_admits_to_that_instance_alone)
{
	allow(ALLOWED_IN_INSTANCE(0), ITR);
	allow(ALLOWED_IN_INSTANCE(TENANT), OTHER);

	assert_delivered(flow(ITR, SOURCE, GROUP));
	assert_refused(in_tenant(flow(ITR, SOURCE, GROUP)));
	assert_delivered(in_tenant(flow(OTHER, SOURCE, GROUP)));
	assert_delivered(in_tenant(flow(OTHER, SOURCE, HOST)));
	assert_refused(flow(OTHER, SOURCE, GROUP));

	programs.settings->restrict_itrs = false;
	assert_delivered(flow(OTHER, SOURCE, GROUP));
}

Test(senders, a_recent_flow_admits_no_other_sender_or_source)
{
	add_right(ITR, SENDS_FOR_SOURCES, 0, "10.9.0.0/24");
	assert_delivered(flow(ITR, SOURCE, GROUP));
	for (uint32_t i = 0; i < MANY_FLOWS; i++) {
		struct flow sender = flow("198.18.0.0", SOURCE, GROUP),
			    source = flow(ITR, "10.8.0.0", GROUP);

		sender.sender = numbered(sender.sender, i);
		source.source = numbered(source.source, i);
		assert_refused(sender);
		assert_refused(source);
	}
	/* These differ from the recent flow only in what the hash leaves out. */
	assert_refused(flow("2001:db8::" ITR, SOURCE, GROUP));
	assert_refused(flow(ITR, "::ffff:" SOURCE, GROUP6));
	assert_refused(in_tenant(flow(ITR, SOURCE, GROUP)));
}

Test(senders, a_recent_flow_of_an_rtr_admits_no_other_destination)
{
	add_right(ITR, RELAYS_SOURCES, 0, "::/0");
	add_right(ITR, RELAYS_GROUPS, 0, GROUP6);
	/* These end as GROUP6 does, so they share its place even if the hash covers the group. */
	flows_join(0, ip("ff35::8000:1"));
	put_prefix(programs.map.eids, 0, "fd00:1::8000:1",
		   &(struct eid_value){ .kind = EID_LOCAL, .lists = { TO_SITE } });
	for (uint32_t level = 0; level < 2; level++) {
		struct flow relayed = flow(ITR, SOURCE6, GROUP6);

		relayed.level = level;
		assert_delivered(relayed);
		relayed.destination = ip("ff35::8000:1");
		assert_refused(relayed);
		relayed.destination = ip("fd00:1::8000:1");
		assert_refused(relayed);
	}
}

Test(senders, a_recent_flow_lasts_until_the_next_generation)
{
	allow(ALLOWED_EVERYWHERE, ITR);
	assert_delivered(flow(ITR, SOURCE, GROUP));
	remove_prefix(programs.map.allowed_itrs, ALLOWED_EVERYWHERE, ITR);
	assert_delivered(flow(ITR, SOURCE, GROUP));
	programs.settings->sender_generation++;
	assert_refused(flow(ITR, SOURCE, GROUP));
}
