/*
 * The lists that 8378bis §6.3 and §8 print: what the Map-Server sends, and where each node then
 * sends.
 */
#include "itr/targets.h"
#include "tests/support/rtrs.h"

#define ENTRY "4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 e8010101"
#define LIST(priority, length) priority "640164 0001 4003 0000 0d00 " length
#define ETRS "00000080 0001 c000020b 00000080 0001 c000020c 00000080 0001 c000020d"
#define RTR1_AND_3 LIST("01", "0014") "00000000 0001 c0000215 00000001 0001 c0000217"

TestSuite(list_formats, .init = network_init, .fini = network_clear);

/* Where a node sends by that record, with the RLOCs whose last bytes are in `down` unreachable. */
static struct text targets(struct node *node, const char *record_hex, const char *down)
{
	static struct record record;
	const struct bytes bytes = hex(record_hex);
	struct reader reader = reader_over(&bytes);
	struct prober *prober = &node->xtr->prober;
	struct text text = { "" };
	candidate_list_t candidates;
	struct rloc_set *set;
	address_list_t chosen;

	cr_assert(!record_decode(&reader, &record));
	cr_assert(!reader.left);
	set = targets_of(&record, DIALECT_STANDARD, &node->xtr->identity,
			 node->config.roles & ROLE_RTR, &node->xtr->cache.sets);
	candidates = choice_candidates(set);
	FOR_EACH(candidate, &candidates) {
		network.nodes[candidate->rloc.bytes[3]].deaf =
			strchr(down, candidate->rloc.bytes[3]);
		prober_hold(prober, &candidate->rloc, candidate->need, network.fake.now);
	}
	run_for(2900 * MILLISECOND);
	chosen = choice_make(prober, set);
	FOR_EACH(rloc, &chosen)
		text = text_format("%s%s%u", text.text, *text.text ? " " : "", rloc->bytes[3]);
	FOR_EACH(candidate, &candidates)
		prober_release(prober, &candidate->rloc, candidate->need);
	ARRAY_CLEAR(&chosen);
	ARRAY_CLEAR(&candidates);
	rloc_set_release(set);
	return text;
}

#define assert_targets(node, record, down, wanted)                                          \
	do {                                                                                \
		const struct text text_ = targets(node, record, down);                      \
		cr_assert_str_eq(text_.text, wanted, "'%s', not '%s'", text_.text, wanted); \
	} while (0)

static void assert_answer(const char *wanted)
{
	static struct record record;
	const struct eid eid = entry_of(S, G);
	struct bytes bytes;
	struct writer writer = writer_of(bytes.data, sizeof(bytes.data));

	cr_assert(server_answer(network.nodes[SERVER_NODE].server, &eid,
				&(address_list_t){ .items = &ITR->address, .count = 1 }, &record,
				network.fake.now));
	record_encode(&writer, &record, DIALECT_STANDARD);
	assert_bytes(reader_of(bytes.data, writer.length), wanted);
}

Test(list_formats, the_complete_format_as_printed)
{
	static const char complete[] =
		"00000005 02 20 0000 0000" ENTRY RTR1_AND_3 LIST("01", "001e") ETRS;
	static const char forced[] =
		"00000005 02 20 0000 0000" ENTRY RTR1_AND_3 LIST("02", "001e") ETRS;

	start_figure_2("replication = complete");
	assert_answer(complete);
	assert_list(ITR, S, G, "21");
	assert_list(RTR(1), S, G, "23");
	assert_list(RTR(3), S, G, "11 12 13");
	assert_targets(ITR, complete, "\x15", "11 12 13");
	ITR->config.xtr.prefers_etrs = true;
	assert_targets(ITR, complete, "", "11 12 13");
	assert_targets(ITR, forced, "", "21");
}

Test(list_formats, the_filtered_format_and_alternative_rtrs_as_printed)
{
	static const char filtered[] = "00000005 01 20 0000 0000" ENTRY RTR1_AND_3;
	static const char alternatives[] =
		"00000005 02 20 0000 0000" ENTRY
		"01640164 0001 0001 c0000215 02640264 0001 0001 c0000216";

	start_figure_2("replication = head-end");
	assert_answer("00000005 01 20 0000 0000" ENTRY LIST("01", "001e") ETRS);
	assert_targets(ITR, filtered, "", "21");
	assert_targets(RTR(1), filtered, "", "23");
	assert_targets(ITR, alternatives, "", "21");
	assert_targets(ITR, alternatives, "\x15", "22");
	assert_targets(ITR, alternatives, "\x16", "21");
}

/* RLE[ RLOC3, ELP{ (RLOC1,s,p), (RLOC2,s,p) } ], with an RTR to answer for RLOC2. */
Test(list_formats, an_etr_with_two_rlocs_is_one_member_and_gets_one_copy)
{
	static const char merged[] = "00000005 01 20 0000 0000" ENTRY LIST(
		"01",
		"0026") "00000080 0001 c0000203 00000080 4003 0000 0a00 0010 0003 0001 c000020b 0003 0001 c0000215";
	struct address both[] = { ip("192.0.2.11"), ip("192.0.2.21") };

	start_server(SERVER_NODE, "rtrs = no");
	start_xtr(1, "");
	start_rtr(1, 0, "");
	xtr_set_rlocs(start_xtr(11, "")->xtr, &(address_list_t){ .items = both, .count = 2 },
		      network.fake.now);
	join(&network.nodes[11], S, G);
	join(start_xtr(3, ""), S, G);
	run_for(MOMENT);
	cr_assert_gt(COUNTED(REGISTER_REFUSED), 0);
	assert_answer(merged);
	assert_list(ITR, S, G, "3 11");
	assert_targets(ITR, merged, "", "3 11");
	assert_targets(ITR, merged, "\x0b", "3 21");
	assert_targets(ITR, merged, "\x03\x0b\x15", "3 11");
}
