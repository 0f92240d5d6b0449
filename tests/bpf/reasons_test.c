/*
 * The reasons that are hard to come by in the lab. A run does not carry out XDP's redirect, so its
 * packet is one that the kernel has not yet delivered, or has lost.
 */
#include <linux/pkt_cls.h>
#include <unistd.h>

#include "os/socket.h"
#include "tests/bpf/harness.h"

#include "maps/eids.h"

#define TO_GROUP4 "01005e010101 020000000009 0800"
#define TO_GROUP6 "333380000001 020000000009 86dd"

enum {
	IP = 14,
	SMALL = 100,
	TOO_BIG = 1500, /* for the harness's lists, so XDP leaves it to the detour */
	BEYOND_ANY_DETOUR = 1000,
};

TestSuite(reasons, .init = harness_init, .fini = harness_clear);

static void route(struct stream_value value)
{
	add_stream(sg_of("10.1.0.2", "232.1.1.1"), value);
	add_stream(sg_of("fd00:1::2", "ff3e::8000:1"), value);
}

static void route_to_an_rloc(void)
{
	route((struct stream_value){ .list = TO_IPV4_RLOC, .incoming_vif = 1 });
}

static void put_u16(struct bytes *frame, size_t offset, uint32_t value)
{
	frame->data[offset] = (uint8_t)(value >> 8);
	frame->data[offset + 1] = (uint8_t)value;
}

static struct bytes datagram(uint32_t length)
{
	struct bytes frame =
		hex(TO_GROUP4 "45000000 12344000 1011 0000 0a010002 e8010101 9c40 1389 0000 0000");

	frame.length = IP + length;
	put_u16(&frame, IP + 2, length);
	put_u16(&frame, IP + 24, length - 20);
	mend_ipv4(&frame, IP);
	return frame;
}

/* Its Hop-by-Hop header is all padding, and no header follows it (RFC 8200 §4.3, §4.7). */
static struct bytes with_options(uint32_t length, uint32_t options_length)
{
	struct bytes frame = hex(TO_GROUP6 "60000000 0000 00 10 fd000001000000000000000000000002"
					   "ff3e0000000000000000000080000001 3b");

	frame.length = IP + length;
	put_u16(&frame, IP + 4, length - 40);
	frame.data[IP + 41] = (uint8_t)(options_length / 8 - 1);
	return frame;
}

/* It gives the frame as the detour gets it. */
static struct bytes enter_detour(struct bytes frame)
{
	const struct outcome outcome = run(HOOK_XDP, frame);

	cr_assert_eq(outcome.verdict, XDP_REDIRECT);
	return outcome.frame;
}

static void take_detour(struct bytes frame)
{
	const uint64_t before = reason_count(REASON_DETOURED);

	run(HOOK_RESUME, enter_detour(frame));
	cr_assert_eq(reason_count(REASON_DETOURED), before + 1);
}

Test(reasons, options_too_long_to_repeat_make_a_packet_unsplittable)
{
	route_to_an_rloc();
	take_detour(with_options(TOO_BIG, 208));
	cr_assert_eq(reason_count(REASON_FRAGMENTED), 1);
	cr_assert_eq(reason_count(REASON_UNSPLITTABLE), 0);

	take_detour(with_options(TOO_BIG, 216));
	cr_assert_eq(reason_count(REASON_FRAGMENTED), 1);
	cr_assert_eq(reason_count(REASON_UNSPLITTABLE), 1);

	/* The same options do no harm in a packet that fits. */
	cr_assert_eq(run(HOOK_TC, with_options(1000, 216)).verdict, TC_ACT_STOLEN);
	cr_assert_eq(reason_count(REASON_UNSPLITTABLE), 1);
}

Test(reasons, a_full_detour_refuses_packets_until_it_has_drained)
{
	static struct bytes inside[BEYOND_ANY_DETOUR];
	struct outcome outcome;
	uint32_t count = 0;

	route_to_an_rloc();
	while ((outcome = run(HOOK_XDP, datagram(TOO_BIG))).verdict == XDP_REDIRECT) {
		cr_assert_eq(reason_count(REASON_DETOUR_FULL), 0);
		cr_assert_lt(count, LENGTH_OF(inside));
		inside[count++] = outcome.frame;
	}
	cr_assert_eq(outcome.verdict, XDP_DROP);
	cr_assert_eq(reason_count(REASON_DETOUR_FULL), 1);

	for (uint32_t i = 0; i < count; i++)
		run(HOOK_RESUME, inside[i]);
	take_detour(datagram(TOO_BIG));
	cr_assert_eq(reason_count(REASON_FRAGMENTED), count + 1);
	cr_assert_eq(reason_count(REASON_DETOUR_FULL), 1);
}

Test(reasons, packets_lost_in_the_detour_are_counted_when_the_next_comes_out)
{
	route_to_an_rloc();
	for (uint32_t i = 0; i < 3; i++)
		enter_detour(datagram(TOO_BIG));
	cr_assert_eq(reason_count(REASON_DETOUR_FULL), 0);
	take_detour(datagram(TOO_BIG));
	cr_assert_eq(reason_count(REASON_DETOUR_FULL), 3);
	cr_assert_eq(reason_count(REASON_FRAGMENTED), 1);
}

Test(reasons, clones_that_the_kernel_never_made_are_counted_once)
{
	route_to_an_rloc();
	for (uint32_t i = 0; i < 3; i++)
		cr_assert_eq(run(HOOK_XDP, datagram(SMALL)).verdict, XDP_REDIRECT);
	cr_assert_eq(reason_count(REASON_CLONE_FAILED), 0);
	take_detour(datagram(TOO_BIG));
	cr_assert_eq(reason_count(REASON_CLONE_FAILED), 3);
	take_detour(datagram(TOO_BIG));
	cr_assert_eq(reason_count(REASON_CLONE_FAILED), 3);
	cr_assert_eq(reason_count(REASON_FRAGMENTED), 2);
}

static void assert_counts_one(enum reason reason, int verdict)
{
	cr_assert_eq(reason_count(reason), 0);
	cr_assert_eq(run(HOOK_TC, datagram(SMALL)).verdict, verdict);
	cr_assert_eq(reason_count(reason), 1);
}

Test(reasons, a_stream_that_another_router_serves_is_left_to_it)
{
	route((struct stream_value){ .incoming_vif = 1, .standby = true });
	assert_counts_one(REASON_STANDBY, TC_ACT_UNSPEC);
	route((struct stream_value){ .list = TO_SITE, .incoming_vif = 2, .yielded = 1 });
	assert_counts_one(REASON_YIELDED, TC_ACT_UNSPEC);
}

Test(reasons, a_packet_on_a_link_that_pim_watches_is_reported)
{
	programs.settings->attended_until_ns = UINT64_MAX;
	route((struct stream_value){ .list = TO_SITE, .incoming_vif = 2, .watched = 1 });
	assert_counts_one(REASON_WRONG_INTERFACE_UPCALL, TC_ACT_UNSPEC);
}

Test(reasons, each_unreachable_member_of_a_list_counts_a_lost_copy)
{
	const enum test_list id = TO_IPV4_RLOC;
	struct list_value list;

	route_to_an_rloc();
	run(HOOK_TC, datagram(SMALL));
	cr_assert_eq(bpf_map_lookup_elem(programs.map.lists, &id, &list), 0);
	list.unreachable = 1;
	cr_assert_eq(bpf_map_update_elem(programs.map.lists, &id, &list, BPF_ANY), 0);
	assert_counts_one(REASON_RLOC_UNREACHABLE, TC_ACT_STOLEN);
}

/* The programs know a living daemon by its socket on the data port. */
Test(reasons, a_packet_goes_behind_the_one_that_the_daemon_still_has)
{
	const int daemon =
		udp_open(&(struct endpoint){ .address.family = FAMILY_IPV4, .port = 4341 });

	cr_assert_geq(daemon, 0);
	programs.settings->attended_until_ns = UINT64_MAX;
	assert_counts_one(REASON_MISS, TC_ACT_UNSPEC);
	route_to_an_rloc();
	cr_assert_eq(reason_count(REASON_BEHIND), 0);
	run(HOOK_RESUME, run(HOOK_TC, datagram(SMALL)).frame);
	cr_assert_eq(reason_count(REASON_BEHIND), 1);
	close(daemon);
}

Test(reasons, a_solicitation_for_a_peer_is_helped_with)
{
	const struct prefix peer = net("fe80::2/128"), own = net("fe80::1/128");
	const struct prefix_key peer_key = prefix_key_of(0, &peer),
				own_key = prefix_key_of(0, &own);
	const struct eid_value remote = { .kind = EID_REMOTE,
					  .lists = { TO_IPV4_RLOC },
					  .bounds = { EID_SHARES } };
	const struct bytes solicitation = hex(
		"3333ff000002" OUR_MAC "86dd 60000000 0020 3a ff fe800000000000000000000000000001"
		"ff0200000000000000000001ff000002 8700 0000 00000000"
		"fe800000000000000000000000000002 0101" OUR_MAC);

	add_transparent_host();
	programs.settings->may_tunnel_unicast = true;
	cr_assert_eq(bpf_map_update_elem(programs.map.site_prefixes, &own_key, &(uint32_t){ 2 },
					 BPF_ANY),
		     0);
	run(HOOK_OUT, solicitation);
	cr_assert_eq(reason_count(REASON_SOLICITATION), 0);
	cr_assert_eq(bpf_map_update_elem(programs.map.eids, &peer_key, &remote, BPF_ANY), 0);
	cr_assert_eq(run(HOOK_OUT, solicitation).verdict, TC_ACT_UNSPEC);
	cr_assert_eq(reason_count(REASON_SOLICITATION), 1);
}
