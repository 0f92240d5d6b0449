/*
 * The root ITR.
 * Its Join/Prunes are laid out from RFC 5384 §3.4.1, RFC 7887 and 8059bis §3.1, §4.3.
 */
#include "tests/support/network.h"
#include "xtr/saved.h"

#define ROOT (&network.nodes[1])
#define S "10.1.0.2"
#define S2 "10.1.0.3"
#define G "232.1.1.1"
#define G2 "232.1.1.2"
#define ANY "239.1.1.1"

/* These are Join attributes. A _LAST form has the E bit, as the last attribute of its address. */
#define UNICAST "050101"
#define UNICAST_LAST "450101"
#define MULTICAST "050100"
#define RLOC_LAST(number) "460501c00002" number
#define GROUP_LAST(number) "460501e86400" number

#define UPSTREAM "0100c0000201"
#define UPSTREAM_WITH(attributes) "0101c0000201" attributes
#define GROUPS(count) "00" count "00d2"
#define GROUP(number) "01000020e80101" number
#define GROUP_WITH(number, attributes) "01010020e80101" number attributes
#define JOINS(count) "00" count "0000"
#define SOURCE(number) "010004200a0100" number
#define SOURCE_WITH(number, attributes) "010104200a0100" number attributes
#define JOIN_WITH(attributes) \
	UPSTREAM_WITH(attributes) GROUPS("01") GROUP("01") JOINS("01") SOURCE("02")
#define PRUNE UPSTREAM GROUPS("01") GROUP("01") "00000001" SOURCE("02")

TestSuite(root, .init = network_init, .fini = network_clear);

static void start_root(const char *more)
{
	start_server(SERVER_NODE, "");
	start_xtr(1, text_format("[overlay-pim]\naccept-from = 192.0.2.0/24\n%s", more).text);
	run_for(MOMENT);
	miss(ROOT, S, G, "");
	miss(ROOT, S2, G, "");
	miss(ROOT, S, G2, "");
	miss(ROOT, S, ANY, "");
	miss(ROOT, S2, ANY, "");
	run_for(MOMENT);
}

static struct bytes packet_of(const char *prefix, const char *etr, const char *body)
{
	const struct ip_header header = { .source = ip(etr),
					  .destination = ip("224.0.0.13"),
					  .protocol = PIM_PROTOCOL,
					  .ttl = 1 };
	struct bytes message = hex("23000000"), rest = hex(body), packet = hex(prefix);
	struct writer pim = { .start = message.data,
			      .length = message.length,
			      .capacity = sizeof(message.data) },
		      writer = { .start = packet.data,
				 .length = packet.length,
				 .capacity = sizeof(packet.data) };

	write_bytes(&pim, rest.data, rest.length);
	patch_u16(&pim, 2, ip_checksum(pim.start, pim.length));
	ip_encode(&writer, &header, pim.length);
	write_bytes(&writer, pim.start, pim.length);
	packet.length = writer.length;
	return packet;
}

static void receive_by(const char *outer, const char *etr, const char *body)
{
	const struct bytes packet = packet_of("00000000 00000000", etr, body);

	deliver_to_data_port(ROOT, outer, reader_over(&packet));
	/* The root may have to ask its Map-Server about both addresses. */
	run_for(5 * MILLISECOND);
}

/* The outer source is never the ETR's RLOC. */
static void receive(uint32_t etr, const char *body)
{
	receive_by("192.0.2.250", text_format("192.0.2.%u", etr).text, body);
}

Test(root, the_most_specific_attribute_wins_and_unknown_ones_are_skipped)
{
	start_root("");
	receive(2, UPSTREAM_WITH(UNICAST "8902abcd" RLOC_LAST("14")) GROUPS("02")
			   GROUP_WITH("01", RLOC_LAST("15")) JOINS("02") SOURCE("02")
				   SOURCE_WITH("03", MULTICAST "0900" GROUP_LAST("16")) GROUP("02")
					   JOINS("01") SOURCE("02"));
	assert_list(ROOT, S, G, "21");
	assert_list(ROOT, S2, G, "22");
	assert_list(ROOT, S, G2, "20");
}

Test(root, what_is_left_out_means_multicast_to_the_group_or_the_pim_source)
{
	start_root("");
	receive(2, UPSTREAM GROUPS("01") GROUP("01") JOINS("02") SOURCE("02")
			   SOURCE_WITH("03", UNICAST_LAST));
	cr_assert_str_eq(address_text(&ROOT->overlay_pim.oif_lists->oifs.items->target).text, G);
	assert_list(ROOT, S, G, "1");
	assert_list(ROOT, S2, G, "2");
}

Test(root, a_bad_attribute_discards_exactly_the_sources_under_it)
{
	static const struct {
		const char *attributes;
		enum counter counter;
	} faults[] = {
		{ UNICAST UNICAST_LAST, COUNTER_JOIN_REPEATED_ATTRIBUTE },
		{ "060501c0000214" RLOC_LAST("14"), COUNTER_JOIN_REPEATED_ATTRIBUTE },
		{ "450102", COUNTER_JOIN_UNKNOWN_TRANSPORT },
		{ "460503c0000214", COUNTER_JOIN_UNKNOWN_FAMILY },
		{ "460502c0000214", COUNTER_JOIN_WRONG_LENGTH },
		{ "460601c000021400", COUNTER_JOIN_WRONG_LENGTH },
		{ "45020101", COUNTER_JOIN_WRONG_LENGTH },
		{ "4600", COUNTER_JOIN_WRONG_LENGTH },
	};
	/*
	 * The fault is on the source, the group or the upstream address;
	 * a sound pair below overrides it.
	 */
	static const char *const places[] = {
		UPSTREAM_WITH(UNICAST_LAST) GROUPS("01") GROUP("01") JOINS("02")
			SOURCE_WITH("02", "@") SOURCE("03"),
		UPSTREAM_WITH(UNICAST_LAST) GROUPS("01") GROUP_WITH("01", "@") JOINS("02")
			SOURCE("02") SOURCE_WITH("03", UNICAST RLOC_LAST("02")),
		UPSTREAM_WITH("@") GROUPS("01") GROUP("01") JOINS("02") SOURCE("02")
			SOURCE_WITH("03", UNICAST RLOC_LAST("02")),
	};

	start_root("");
	for (size_t i = 0; i < LENGTH_OF(faults) * LENGTH_OF(places); i++) {
		const char *place = places[i % LENGTH_OF(places)], *mark = strchr(place, '@');
		const uint64_t *count = &network.fake.world
						 .counters[faults[i / LENGTH_OF(places)].counter],
			       before = *count;
		char body[256];

		snprintf(body, sizeof(body), "%.*s%s%s", (int)(mark - place), place,
			 faults[i / LENGTH_OF(places)].attributes, mark + 1);
		receive(2, body);
		cr_assert_eq(*count, before + 1, "%s", body);
		assert_list(ROOT, S, G, "");
		assert_list(ROOT, S2, G, "2");
		receive(2, UPSTREAM GROUPS("01") GROUP("01") "00000001" SOURCE("03"));
		assert_list(ROOT, S2, G, "");
	}
}

Test(root, etrs_are_tracked_by_their_pim_source_and_each_output_is_made_once)
{
	start_root("");
	receive(2, JOIN_WITH(MULTICAST GROUP_LAST("20")));
	receive(3, JOIN_WITH(MULTICAST GROUP_LAST("20")));
	receive(4, JOIN_WITH(MULTICAST GROUP_LAST("21")));
	receive(5, JOIN_WITH(UNICAST RLOC_LAST("07")));
	join(start_xtr(7, ""), S, G);
	join(start_xtr(8, ""), S, G);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "7 8 32 33");
	receive(2, PRUNE);
	leave(&network.nodes[7], S, G);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "7 8 32 33");
	receive(3, PRUNE);
	receive(5, JOIN_WITH(UNICAST_LAST));
	assert_list(ROOT, S, G, "5 8 33");
	for (uint32_t second = 0; second < 209; second++, run_for(SECOND))
		ROOT->packets++;
	assert_list(ROOT, S, G, "5 8 33");
	run_for(SECOND);
	assert_list(ROOT, S, G, "8");
}

Test(root, an_etrs_say_on_a_source_outranks_its_shared_tree)
{
#define SHARED UPSTREAM_WITH(UNICAST_LAST) GROUPS("01") "01000020ef010101"
	start_root("");
	receive(2, SHARED "00010001 010007200a010009 010005200a010003");
	receive(3, SHARED "00020000 010007200a010009" SOURCE_WITH("02", RLOC_LAST("21")));
	assert_list(ROOT, S, ANY, "2 33");
	assert_list(ROOT, S2, ANY, "3");
	receive(2, SHARED "00010000 010007200a010009");
	assert_list(ROOT, S2, ANY, "2 3");
	receive(2, SHARED "00000001 010007200a010009");
	assert_list(ROOT, S, ANY, "33");
#undef SHARED
}

Test(root, nobody_is_accepted_by_default)
{
	start_xtr(1, "");
	receive(2, JOIN_WITH(UNICAST_LAST));
	cr_assert(COUNTED(JOIN_NOT_ACCEPTED) == 1);
	cr_assert(!ROOT->overlay_pim.oif_lists);
}

Test(root, each_limit_refuses_under_its_name)
{
	start_root("underlay-groups = 232.100.0.0/28\nmax-groups = 2\nmax-copies = 2");
	receive_by("198.51.100.1", "192.0.2.2", JOIN_WITH(UNICAST_LAST));
	receive_by("192.0.2.2", "198.51.100.1", JOIN_WITH(UNICAST_LAST));
	cr_assert_eq(COUNTED(JOIN_NOT_ACCEPTED), 2);
	receive(2, JOIN_WITH(UNICAST "460501c6336401"));
	receive(2, JOIN_WITH(MULTICAST GROUP_LAST("10")));
	receive(2, JOIN_WITH(UNICAST GROUP_LAST("01")));
	cr_assert_eq(COUNTED(JOIN_RLOC_REFUSED), 3);
	receive(2, UPSTREAM_WITH(UNICAST_LAST) GROUPS("01") GROUP("01")
			   JOINS("01") "010004200a090002");
	cr_assert(COUNTED(JOIN_FOREIGN) == 1);
	cr_assert(COUNTED(SMRS_SENT) == 1);
	assert_list(ROOT, S, G, "");

	receive(2, UPSTREAM_WITH(UNICAST_LAST) GROUPS("01") GROUP("01") JOINS("03") SOURCE("02")
			   SOURCE("04") SOURCE("03"));
	assert_list(ROOT, S2, G, "");
	receive(3, JOIN_WITH(UNICAST_LAST));
	receive(4, JOIN_WITH(UNICAST_LAST));
	receive(5, JOIN_WITH(UNICAST RLOC_LAST("03")));
	assert_list(ROOT, S, G, "2 3");
	cr_assert_eq(COUNTED(JOIN_LIMIT), 2);
}

Test(root, a_join_may_come_in_an_ecm)
{
	const struct bytes ecm = packet_of("80000000", "192.0.2.2", JOIN_WITH(UNICAST_LAST));
	struct tunneled packet;

	start_root("");
	cr_assert(tunnel_decode_ecm_of_pim(reader_over(&ecm), &packet));
	overlay_pim_receive(&ROOT->overlay_pim, &packet.ip.source, &packet, network.fake.now);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "2");
}

/* This leaves no zero on the stack, so that a variable which the next call forgets to set shows. */
__attribute__((noinline)) static void soil_stack(void)
{
	volatile uint8_t bytes[4096];

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = 1;
}

Test(root, a_join_that_was_restored_can_be_pruned)
{
	const struct sg sg = sg_of(S, G);
	uint8_t key_bytes[64], value_bytes[256];
	struct writer key = writer_of(key_bytes, sizeof(key_bytes));
	struct writer value = writer_of(value_bytes, sizeof(value_bytes));

	start_root("");
	receive(2, JOIN_WITH(UNICAST_LAST));
	saved_stream_key(&key, &sg);
	oifs_save(&value, TABLE_FIND(ROOT->overlay_pim.oif_lists, &sg));
	receive(2, PRUNE);
	soil_stack();
	oifs_restore(&ROOT->overlay_pim, reader_of(key_bytes, key.length),
		     reader_of(value_bytes, value.length), network.fake.now);
	run_for(MOMENT);
	assert_list(ROOT, S, G, "2");
	receive(2, PRUNE);
	assert_list(ROOT, S, G, "");
}

Test(root, one_sender_cannot_fill_a_list_with_invented_etrs)
{
	start_root("max-copies = 20");
	for (uint32_t etr = 100; etr < 130; etr++)
		receive(etr + 1, JOIN_WITH(UNICAST_LAST));
	cr_assert_eq(COUNTED(SHARE_EXCEEDED), 20);
	receive_by("192.0.2.2", "192.0.2.2", JOIN_WITH(UNICAST_LAST));
	assert_list(ROOT, S, G, "2 101 102 103 104 105 106 107 108 109 110");
}
