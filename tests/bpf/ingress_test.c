/*
 * Expected bytes are laid out from RFC 9300 §5, with checksums from Python, or come from a capture.
 */
#include <linux/pkt_cls.h>

#include "maps/eids.h"

#include "tests/bpf/harness.h"
#include "wire/ip.h"

#define FROM_HOST "01005e010101 020000000009"
#define UDP4 "9c40 1389 000c 9840 61626364"
#define INNER4(ttl, checksum) "45b90020 12344000" ttl "11" checksum "0a010002 e8010101"
#define INNER6(ttl)            \
	"6b900000 000c 11" ttl \
	"fd000001000000000000000000000002 ff3e0000000000000000000080000001 9c40 1389 000c 0f02 61626364"
#define SITE4 FROM_HOST "0800" INNER4("10", "64db") UDP4
#define SITE6 "333380000001 020000000009 86dd" INNER6("10")
#define SENT4 INNER4("0f", "65db") UDP4
#define OUTER6(length)         \
	"86dd 6b900000" length \
	"11 0f 20010db8000000000000000000000001 20010db8000000000000000000000002"
#define TUNNEL(length) ".... 10f5" length "0000 00000000 00000000"

/* This LISP packet carries data from 10.9.0.2 to the group that the tests join. */
#define CORE4                                                                                              \
	OUR_MAC NEXT_HOP_MAC                                                                               \
		"0800 45000044 00004000 4011 0000 c0000202 c0000201 c001 10f5 0030 0000 00000000 00000000" \
		"45000020 12344000 1011 0000 0a090002 e8010101 9c40 1389 000c 0000 61626364"

enum {
	OUTER = 14,
	LISP = 42,
	INNER = 50,
	TOS = 1,
	TTL = 8,
	PROTOCOL = 9,
	SOURCE = 12,
	DESTINATION = 16
};

TestSuite(bpf, .init = harness_init, .fini = harness_clear);

static void route_from_site(enum test_list list)
{
	add_stream(sg_of("10.1.0.2", "232.1.1.1"),
		   (struct stream_value){ .list = list, .incoming_vif = 1 });
	add_stream(sg_of("fd00:1::2", "ff3e::8000:1"),
		   (struct stream_value){ .list = list, .incoming_vif = 1 });
}

static struct reader from_offset(const struct outcome *outcome, size_t offset)
{
	return reader_of(outcome->frame.data + offset, outcome->frame.length - offset);
}

/*
 * The program that finishes XDP's clones cannot be run here, so XDP's frame is compared only from
 * the outer UDP header on.
 */
static void assert_forwarded(struct bytes frame, const char *headers, const char *rest)
{
	const struct outcome tc = run(HOOK_TC, frame), xdp = run(HOOK_XDP, frame);
	const size_t offset = hex(headers).length;

	cr_assert_eq(tc.verdict, TC_ACT_STOLEN);
	assert_bytes(reader_of(tc.frame.data, offset), headers);
	assert_bytes(from_offset(&tc, offset), rest);
	cr_assert_eq(xdp.verdict, XDP_REDIRECT);
	cr_assert_eq(xdp.frame.length, tc.frame.length);
	cr_assert_arr_eq(xdp.frame.data + offset, tc.frame.data + offset, tc.frame.length - offset);
}

Test(bpf, encapsulates_in_every_mix_of_families)
{
	route_from_site(TO_IPV4_RLOC);
	assert_forwarded(hex(SITE4),
			 NEXT_HOP_MAC OUR_MAC "0800 45b90044 00004000 0f11 e6ec c0000201 c0000202",
			 TUNNEL("0030") SENT4);
	assert_forwarded(hex(SITE6),
			 NEXT_HOP_MAC OUR_MAC "0800 45b90058 00004000 0f11 e6d8 c0000201 c0000202",
			 TUNNEL("0044") INNER6("0f"));
	route_from_site(TO_IPV6_RLOC);
	assert_forwarded(hex(SITE4), NEXT_HOP_MAC OUR_MAC OUTER6("0030"), TUNNEL("0030") SENT4);
	assert_forwarded(hex(SITE6), NEXT_HOP_MAC OUR_MAC OUTER6("0044"),
			 TUNNEL("0044") INNER6("0f"));
	cr_assert_eq(reason_count(REASON_TRANSMIT_FAILED) + reason_count(REASON_REWRITE_FAILED), 0);
}

Test(bpf, ethernet_padding_stays_behind)
{
	route_from_site(TO_IPV6_RLOC);
	assert_forwarded(hex(SITE4 "ffffffffffffffffffffffffffff"),
			 NEXT_HOP_MAC OUR_MAC OUTER6("0030"), TUNNEL("0030") SENT4);
}

Test(bpf, xdp_finishes_a_checksum_that_the_sender_left_to_its_nic)
{
	struct outcome outcome;

	route_from_site(TO_IPV4_RLOC);
	outcome = run(HOOK_XDP,
		      hex(FROM_HOST "0800" INNER4("10", "64db") "9c40 1389 000c f322 61626364"));
	assert_bytes(from_offset(&outcome, INNER), SENT4);
}

Test(bpf, the_source_port_is_constant_for_a_flow_and_differs_between_flows)
{
	struct bytes frame = hex(SITE4);
	bool seen[1 << 16] = {};
	uint32_t ports = 0;

	route_from_site(TO_IPV4_RLOC);
	for (uint32_t round = 0; round < 200; round++) {
		struct outcome outcome;
		uint32_t port;

		frame.data[35] = (uint8_t)(round % 100);
		frame.data[frame.length - 1] = (uint8_t)round;
		outcome = run(HOOK_XDP, frame);
		port = (uint32_t)outcome.frame.data[34] << 8 | outcome.frame.data[35];
		cr_assert_geq(port, 49152);
		cr_assert(round < 100 || seen[port]);
		ports += !seen[port];
		seen[port] = true;
	}
	cr_assert_geq(ports, 97);
}

/* `value` goes into the frame, whose IPv4 headers then get right checksums. */
static struct bytes with(const char *frame, size_t offset, uint8_t value)
{
	struct bytes bytes = hex(frame);

	bytes.data[offset] = value;
	mend_ipv4(&bytes, OUTER);
	if (bytes.length > INNER + 20)
		mend_ipv4(&bytes, INNER);
	return bytes;
}

static uint64_t all_reasons(void)
{
	uint64_t sum = 0;

	for (enum reason reason = 0; reason < REASON_COUNT; reason++)
		sum += reason_count(reason);
	return sum;
}

static void assert_passes_untouched(struct bytes frame, enum reason reason)
{
	const uint64_t before = all_reasons(), own_before = reason_count(reason);
	const struct outcome xdp = run(HOOK_XDP, frame), tc = run(HOOK_TC, frame);

	cr_assert(xdp.verdict == XDP_PASS);
	cr_assert(tc.verdict == TC_ACT_UNSPEC);
	cr_assert(xdp.frame.length == frame.length);
	cr_assert(tc.frame.length == frame.length);
	cr_assert_arr_eq(xdp.frame.data, frame.data, frame.length);
	cr_assert_arr_eq(tc.frame.data, frame.data, frame.length);
	cr_assert_eq(all_reasons() - before, reason != REASON_NOT_OURS);
	cr_assert_eq(reason_count(reason) - own_before, reason != REASON_NOT_OURS);
}

Test(bpf, other_traffic_passes_untouched_and_uncounted)
{
	struct bytes mld = hex(SITE6);

	route_from_site(TO_IPV4_RLOC);
	mld.data[OUTER + 6] = 58;
	mld.data[OUTER + 40] = 131;
	assert_passes_untouched(mld, REASON_NOT_OURS);
	assert_passes_untouched(with(SITE4, 13, 0x06), REASON_NOT_OURS); /* ARP */
	assert_passes_untouched(with(SITE4, 11, 1), REASON_NOT_OURS);	 /* our own frame */
	assert_passes_untouched(with(SITE4, OUTER + DESTINATION, 10),
				REASON_NOT_OURS);				      /* unicast */
	assert_passes_untouched(with(SITE4, OUTER + PROTOCOL, 2), REASON_NOT_OURS);   /* IGMP */
	assert_passes_untouched(with(SITE4, OUTER + PROTOCOL, 103), REASON_NOT_OURS); /* PIM */
	assert_passes_untouched(hex(FROM_HOST "8100 0007 0800" INNER4("10", "64db") UDP4),
				REASON_NOT_OURS);
	assert_passes_untouched(
		hex(FROM_HOST "0800 45000020 12344000 ff11 0000 0a010002 e00000fb" UDP4),
		REASON_NOT_OURS);
	assert_passes_untouched(with(CORE4, OUTER + DESTINATION + 3, 77),
				REASON_NOT_OURS);				/* another's RLOC */
	assert_passes_untouched(with(CORE4, 5, 77), REASON_NOT_OURS);		/* another's MAC */
	assert_passes_untouched(with(CORE4, OUTER + 6, 0x20), REASON_NOT_OURS); /* a fragment */
	assert_passes_untouched(with(CORE4, 37, 0xf6), REASON_NOT_OURS); /* the control port */
}

Test(bpf, what_the_site_sends_in_vain_is_counted_and_still_passes)
{
	assert_passes_untouched(hex(SITE4), REASON_MISS);
	assert_passes_untouched(with(SITE4, OUTER + SOURCE, 11), REASON_FOREIGN_SOURCE);
	route_from_site(NO_LIST);
	assert_passes_untouched(hex(SITE4), REASON_NO_RECEIVERS);
	route_from_site(TO_IPV4_RLOC);
	assert_passes_untouched(with(SITE4, OUTER + TTL, 1), REASON_TTL_EXPIRED);
	assert_passes_untouched(with(SITE4, OUTER + 3, 0x21), REASON_MALFORMED);
	assert_passes_untouched(hex(FROM_HOST "0800" INNER4("10", "64dc") UDP4), REASON_MALFORMED);
}

Test(bpf, misses_are_rate_limited)
{
	set_miss_interval(UINT32_MAX);
	for (uint32_t i = 0; i < 1500; i++)
		run(HOOK_TC, hex(SITE4));
	cr_assert(reason_count(REASON_MISS) >= 1024);
	cr_assert(reason_count(REASON_MISS) < 1040);
	cr_assert_eq(reason_count(REASON_MISS) + reason_count(REASON_MISS_RATE_LIMITED), 1500);
}

static void assert_dropped(struct bytes frame, enum reason reason)
{
	const uint64_t before = reason_count(reason);

	cr_assert(run(HOOK_XDP, frame).verdict == XDP_DROP, "reason %d", reason);
	cr_assert(run(HOOK_TC, frame).verdict == TC_ACT_SHOT, "reason %d", reason);
	cr_assert_eq(reason_count(reason) - before, 2, "reason %d", reason);
}

Test(bpf, every_drop_from_the_core_has_its_reason)
{
	assert_dropped(with(CORE4, 0, 2), REASON_NOT_JOINED);
	add_stream(sg_of("*", "232.1.1.1"), (struct stream_value){ .list = TO_SITE });
	add_stream(sg_of("10.9.0.3", "232.1.1.1"), (struct stream_value){ .list = NO_LIST });
	assert_dropped(with(CORE4, INNER + SOURCE + 3, 3), REASON_NOT_JOINED);
	assert_dropped(with(CORE4, INNER + SOURCE + 1, 1), REASON_OWN_SOURCE);
	assert_dropped(with(CORE4, LISP, 0x01), REASON_ENCRYPTED);
	assert_dropped(with(CORE4, INNER + DESTINATION, 10), REASON_NOT_ROUTABLE);
	assert_dropped(with(CORE4, INNER + PROTOCOL, 2), REASON_NOT_ROUTABLE);
	assert_dropped(with(CORE4, INNER + 3, 0x21), REASON_MALFORMED);
	assert_dropped(with(CORE4, OUTER + 3, 0x45), REASON_MALFORMED);
	assert_dropped(with(CORE4, INNER, 0x55), REASON_MALFORMED);
	assert_dropped(with(CORE4, OUTER + TTL, 1), REASON_TTL_EXPIRED);
	assert_dropped(with(CORE4, OUTER + TOS, 3), REASON_ECN_CONGESTION);
}

static struct ip_header decapsulated(enum hook hook, struct bytes frame)
{
	const struct outcome outcome = run(hook, frame);
	struct ip_header header;
	struct reader payload;

	cr_assert_eq(outcome.verdict, hook == HOOK_XDP ? XDP_REDIRECT : TC_ACT_STOLEN);
	cr_assert_eq(ip_decode(from_offset(&outcome, OUTER), &header, &payload), WIRE_OK);
	return header;
}

Test(bpf, ttl_dscp_and_ecn_leave_the_tunnel_as_the_rfcs_say)
{
	/*
	 * This is RFC 6040 Figure 4, by inner and outer field: Not-ECT 0, ECT(1) 1, ECT(0) 2, CE 3.
	 */
	static const int ecn[4][4] = {
		{ 0, 0, 0, -1 }, { 1, 1, 1, 3 }, { 2, 1, 2, 3 }, { 3, 3, 3, 3 }
	};

	add_stream(sg_of("10.9.0.2", "232.1.1.1"), (struct stream_value){ .list = TO_SITE });
	for (enum hook hook = HOOK_TC; hook <= HOOK_XDP; hook++) {
		cr_expect_eq(decapsulated(hook, with(CORE4, OUTER + TTL, 64)).ttl, 15);
		cr_expect_eq(decapsulated(hook, with(CORE4, OUTER + TTL, 5)).ttl, 4);
		for (uint8_t both = 0; both < 16; both++) {
			struct bytes frame = with(CORE4, INNER + TOS, 0x20 | both / 4);

			frame.data[OUTER + TOS] = 0xb8 | both % 4;
			mend_ipv4(&frame, OUTER);
			if (ecn[both / 4][both % 4] >= 0)
				cr_expect_eq(decapsulated(hook, frame).tos,
					     0xb8 | ecn[both / 4][both % 4]);
		}
	}
}

Test(bpf, with_no_sign_of_life_from_the_daemon_every_packet_is_left_alone)
{
	const struct bytes frame = hex(
		"01005e010101 020000000009 0800 45b90020 12344000 101164db 0a010002 e8010101 9c401389 000c9840 61626364");

	add_stream(sg_of("10.1.0.2", "232.1.1.1"),
		   (struct stream_value){ .list = TO_IPV4_RLOC, .incoming_vif = 1 });
	cr_assert(run(HOOK_TC, frame).verdict == TC_ACT_STOLEN);
	cr_assert(run(HOOK_XDP, frame).verdict == XDP_REDIRECT);
	programs.settings->forward_until_ns = 1;
	cr_assert(run(HOOK_TC, frame).verdict == TC_ACT_UNSPEC);
	cr_assert(run(HOOK_XDP, frame).verdict == XDP_PASS);
}

/* The checksums are from Python. */
Test(bpf, a_syn_is_encapsulated_with_an_mss_that_fits)
{
	const struct bytes syn =
		hex(OUR_MAC "020000000009 0800 4500002c 00014000 400626c5 0a010002 0a020002"
			    "9c400050 00000001 00000000 6002ffff e78e0000 020405b4");
	const struct prefix remote = net("10.2.0.0/24");
	const struct prefix_key key = prefix_key_of(0, &remote);
	struct outcome outcome;

	cr_assert(!bpf_map_update_elem(programs.map.eids, &key,
				       &(struct eid_value){ .kind = EID_REMOTE,
							    .id = 1,
							    .lists = { TO_IPV4_RLOC },
							    .bounds = { EID_SHARES } },
				       BPF_ANY));
	cr_assert_eq(run(HOOK_TC, syn).verdict, TC_ACT_UNSPEC);
	programs.settings->unicast = true;
	cr_assert_eq(run(HOOK_XDP, syn).verdict, XDP_PASS);
	outcome = run(HOOK_TC, syn);
	assert_bytes(
		reader_over(&outcome.frame), NEXT_HOP_MAC OUR_MAC
		"0800 45000050 00004000 3f11.... c0000201 c0000202 ....10f5 003c0000 00000000 00000000"
		"4500002c 00014000 3f0627c5 0a010002 0a020002 9c400050 00000001 00000000 6002ffff e7b20000 02040590");
}

Test(bpf, lispers_nets_packet_comes_out_as_its_own_etr_sent_it)
{
	struct frame core, site;
	struct outcome outcome;

	cr_assert(capture_frame("lispers/05-join-leave-sha1", 10, &core));
	cr_assert(capture_frame("lispers/06-receiver-link-igmpv3", 3, &site));
	memcpy(core.bytes.data, hex(OUR_MAC).data, 6);
	add_stream(sg_of("198.51.100.10", "233.252.0.1"), (struct stream_value){ .list = TO_SITE });
	outcome = run(HOOK_TC, core.bytes);
	cr_assert_eq(outcome.frame.length, site.bytes.length);
	cr_assert_arr_eq(outcome.frame.data, site.bytes.data, 6);
	cr_assert_arr_eq(outcome.frame.data + 12, site.bytes.data + 12, site.bytes.length - 12);
}

Test(bpf, the_instance_is_the_high_24_bits)
{
	struct sg sg = sg_of("198.51.100.10", "233.252.0.2");
	struct frame core;

	cr_assert(capture_frame("lispers/08-iid-star-g-sha256", 16, &core));
	memcpy(core.bytes.data, hex(OUR_MAC).data, 6);
	add_stream(sg, (struct stream_value){ .list = TO_SITE });
	assert_dropped(core.bytes, REASON_NOT_JOINED);
	sg.instance = 4100;
	add_stream(sg, (struct stream_value){ .list = TO_SITE });
	cr_assert_eq(decapsulated(HOOK_XDP, core.bytes).ttl, 14);
}

/*
 * `word` starts the LISP header and has the V bit (RFC 9300 §5.3). loader/wire/extensions.h says
 * what its two Map-Versions hold.
 */
static struct bytes from_rtr(const char *word)
{
	struct bytes frame = with(CORE4, LISP, 0);

	memcpy(frame.data + LISP, hex(word).data, 4);
	return frame;
}

Test(bpf, an_rtr_relays_by_the_packets_tree_and_only_from_lower_levels)
{
	programs.settings->rtr_level = 2;
	add_stream(sg_of("10.9.0.2", "232.1.1.1"), (struct stream_value){ .list = TO_IPV4_RLOC,
									  .former_list = NO_LIST,
									  .version = 0x805,
									  .relays = true });
	assert_forwarded(
		from_rtr("10001806"),
		NEXT_HOP_MAC OUR_MAC "0800 45000044 00004000 3f11.... c0000201 c0000202",
		"....10f5 00300000 10002806 00000000"
		"45000020 12344000 0f11.... 0a090002 e8010101 9c40 1389 000c 0000 61626364");
	assert_dropped(from_rtr("10001805"), REASON_NO_RECEIVERS);
	assert_dropped(from_rtr("10002806"), REASON_LEVEL_LOOP);
}

Test(bpf, a_join_in_the_tunnel_is_left_to_the_daemon)
{
	struct bytes join = hex(CORE4);

	memcpy(join.data + INNER + DESTINATION, hex("e000000d").data, 4);
	mend_ipv4(&join, OUTER);
	mend_ipv4(&join, INNER);
	assert_dropped(join, REASON_NOT_ROUTABLE);
	join.data[INNER + PROTOCOL] = 103;
	mend_ipv4(&join, INNER);
	assert_passes_untouched(join, REASON_NOT_OURS);
}

Test(bpf, a_stream_is_taken_only_by_the_transport_that_was_asked_for)
{
	add_stream(sg_of("10.9.0.2", "232.1.1.1"),
		   (struct stream_value){ .list = TO_SITE, .via = htobe32(0xe8640001) });
	assert_dropped(with(CORE4, LISP, 0), REASON_OTHER_TRANSPORT);
}
