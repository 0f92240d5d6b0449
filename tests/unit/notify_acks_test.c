/* When an ITR or an RTR acknowledges a Map-Notify that only makes it look a list up. */
#include "tests/support/rtrs.h"

#define SERVER (&network.nodes[SERVER_NODE])

static uint32_t acks_before;

static void start_tree(void)
{
	network_init();
	start_server(SERVER_NODE, "");
	start_xtr(1, "");
	start_rtr(1, 0, "");
	join(start_xtr(11, ""), S, G);
	run_for(SECOND);
	acks_before = RTR(1)->sent[MAP_NOTIFY_ACK];
}

TestSuite(notify_acks, .init = start_tree, .fini = network_clear);

static uint32_t acks(void)
{
	return RTR(1)->sent[MAP_NOTIFY_ACK] - acks_before;
}

/* The RTR misses the Map-Notify for a join by ETR `number`. */
static struct bytes lose_notify(uint32_t number, const char *group)
{
	struct bytes lost;

	RTR(1)->stalled = true;
	join(start_xtr(number, ""), S, group);
	for (struct message message;; run_for(MILLISECOND / 10)) {
		struct record record;

		cr_assert_eq(message_decode(reader_over(&SERVER->last_sent[MAP_NOTIFY]), &message),
			     WIRE_OK);
		if (message_next_record(&message, &message.records, &record) &&
		    record_tree_version(&record) &&
		    record.rlocs[record.rloc_count - 1].address.bytes[3] == number)
			break;
	}
	lost = SERVER->last_sent[MAP_NOTIFY];
	run_for(MOMENT);
	RTR(1)->stalled = false;
	return lost;
}

static void hand_over(const struct bytes *notify)
{
	deliver(RTR(1), "192.0.2.100", reader_over(notify));
}

/* This is the first Map-Notify of another group's tree, and a later one has overtaken it. */
static struct bytes overtaken_notify(void)
{
	const struct bytes first = lose_notify(12, "232.1.1.2");

	join(start_xtr(13, ""), S, G);
	run_for(MOMENT);
	cr_assert_eq(acks(), 1);
	acks_before++;
	return first;
}

Test(notify_acks, an_overtaken_one_is_acknowledged_as_soon_as_its_lookup_has_returned)
{
	const struct bytes notify = overtaken_notify();

	RTR(1)->early_acks = 0;
	hand_over(&notify);
	cr_assert_eq(acks(), 0);
	assert_list(ITR, S, "232.1.1.2", "no route");
	run_for(2 * MILLISECOND);
	assert_list(RTR(1), S, "232.1.1.2", "12");
	cr_assert_eq(acks(), 1);
	cr_assert_eq(RTR(1)->early_acks, 0);
	run_for(2 * MOMENT);
	assert_list(ITR, S, "232.1.1.2", "21");
	cr_assert_eq(COUNTED(NOTIFIES_RESENT), 0);
}

Test(notify_acks, a_repetition_is_not_acknowledged_sooner_and_causes_no_second_lookup)
{
	const struct bytes notify = overtaken_notify();
	const uint32_t requests = RTR(1)->sent[ENCAPSULATED_CONTROL];

	hand_over(&notify);
	run_for(MILLISECOND);
	hand_over(&notify);
	cr_assert_eq(acks(), 0);
	run_for(MILLISECOND);
	cr_assert_eq(acks(), 1);
	hand_over(&notify);
	cr_assert_eq(acks(), 2, "the first acknowledgement may have been lost");
	cr_assert_eq(RTR(1)->sent[ENCAPSULATED_CONTROL], requests + 1);
}

Test(notify_acks, none_is_sent_while_the_lookup_goes_unanswered)
{
	const struct bytes notify = overtaken_notify();

	SERVER->deaf = true;
	hand_over(&notify);
	run_for(900 * MILLISECOND);
	cr_assert_geq(COUNTED(NOTIFIES_RESENT), 1);
	cr_assert_eq(acks(), 0);
	SERVER->deaf = false;
	run_for(100 * MILLISECOND + MOMENT);
	cr_assert_geq(acks(), 1);
	assert_list(RTR(1), S, "232.1.1.2", "12");
}

Test(notify_acks, none_is_sent_while_the_last_daemons_programs_forward)
{
	const struct bytes notify = overtaken_notify();

	hand_over(&notify);
	RTR(1)->on_standby = true;
	run_for(MOMENT);
	cr_assert_eq(acks(), 0);
}

/* Another server's ITR has no key in common with the server that builds the tree. */
Test(notify_acks, an_unsigned_one_for_a_tree_waits_for_its_lookup_too)
{
	const uint32_t before = ITR->sent[MAP_NOTIFY_ACK];
	const struct bytes notify =
		hex("40000001 0000000000000001 00 00 0000 00000005 01 20 0000 0801"
		    "4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 e8010101"
		    "01640164 0001 4003 0000 0d00 000a 000000 00 0001 c0000215");

	deliver(ITR, "192.0.2.30", reader_over(&notify));
	cr_assert_eq(ITR->sent[MAP_NOTIFY_ACK], before);
	run_for(2 * MILLISECOND);
	cr_assert_eq(ITR->sent[MAP_NOTIFY_ACK], before + 1);
}
