/* Expected bytes are laid out from the RFCs that are named, with checksums from Python. */
#include <linux/pkt_cls.h>

#include "datapath/tc_hook.h"
#include "tests/bpf/tunnelled.h"
#include "wire/ip.h"

#include "maps/lanes.h"
#include "maps/links.h"
#include "maps/output_counters.h"

#define PEER6 "fe800000000000000000000000000002"
#define OWN6 "fe800000000000000000000000000001"
#define ALL_NODES "ff020000000000000000000000000001"
#define IPV4(protocol, source, destination) \
	"45000020 12340000 01" protocol "0000" source destination
#define FROM_PEER(protocol, destination) IPV4(protocol, "c0000202", destination)
#define FROM_LAN(protocol) IPV4(protocol, "0a090002", "c0000201")
#define FROM_US(protocol, destination) IPV4(protocol, "c0000201", destination)
#define IPV6(next) "60000000 000c" next "ff" PEER6 ALL_NODES
#define UDP_TO(port) "9c40" port "000c 0000 61626364"
#define TYPE(type) type "000000 00000000 00000000"

/* The link's key, LOOPBACK | LINK_STACK, goes in afterwards. */
#define META(kind) kind "000000 00000000 00000000"

enum {
	IP = 14,
	INNER = 50
};

static void set_up(void)
{
	harness_init();
	add_transparent_host();
	for (const char *const *group =
		     (const char *const[]){ "224.0.0.0", "224.0.0.1", "ff02::1", NULL };
	     *group; group++)
		add_stream(sg_of("*", *group),
			   (struct stream_value){ .list = TO_TRANSPARENT_HOST, .keep_ttl = true });
}

TestSuite(transparent, .init = set_up, .fini = harness_clear);

static struct bytes with_link_key(struct bytes frame)
{
	memcpy(frame.data + offsetof(struct detour_meta, ifindex),
	       &(uint32_t){ LOOPBACK | LINK_STACK }, sizeof(uint32_t));
	return frame;
}

static void assert_delivered(const char *packet, const char *link_header)
{
	const struct bytes frame = in_tunnel(packet);
	const struct outcome outcome = run(HOOK_TC, frame);

	cr_assert_eq(outcome.verdict, TC_ACT_STOLEN, "%s", packet);
	assert_bytes(reader_of(outcome.frame.data, IP), link_header);
	cr_assert_eq(outcome.frame.length - IP, frame.length - INNER);
	cr_assert_arr_eq(outcome.frame.data + IP, frame.data + INNER, frame.length - INNER);
}

/* RFC 1112 §6.4, RFC 894 and RFC 2464 §7. */
Test(transparent, link_local_groups_and_broadcasts_come_out_as_they_were_sent)
{
	assert_delivered(FROM_PEER("11", "e0000001") UDP_TO("1389"), "01005e000001" OUR_MAC "0800");
	assert_delivered(FROM_PEER("11", "ffffffff") UDP_TO("1389"), "ffffffffffff" OUR_MAC "0800");
	assert_delivered(FROM_PEER("11", "c00002ff") UDP_TO("1389"), "ffffffffffff" OUR_MAC "0800");
	assert_delivered(IPV6("3a") TYPE("80"), "333300000001" OUR_MAC "86dd");
	assert_delivered(FROM_LAN("11") UDP_TO("1389"), "............" OUR_MAC "0800");
}

Test(transparent, what_configures_a_link_never_comes_out_of_the_tunnel)
{
	static const char *const packets[] = {
		FROM_PEER("02", "e0000001") TYPE("11"),	    /* IGMP */
		FROM_PEER("01", "e0000001") TYPE("09"),	    /* router discovery */
		FROM_PEER("11", "ffffffff") UDP_TO("0044"), /* DHCP */
		FROM_PEER("11", "c00002ff") UDP_TO("0043"),
		FROM_PEER("11", "e0000000") UDP_TO("1389"), /* a group that is only a name */
		FROM_PEER("11", "c00003ff") UDP_TO("1389"), /* another subnet's broadcast */
		FROM_LAN("11") UDP_TO("0044"),
		FROM_LAN("11") UDP_TO("10f6"), /* our own control port */
		FROM_LAN("01") TYPE("05"),     /* a redirect */
		FROM_LAN("67") TYPE("20"),     /* PIM */
		IPV6("3a") TYPE("82"),	       /* MLD */
		IPV6("3a") TYPE("86"),	       /* a Router Advertisement */
		IPV6("3a") TYPE("87"),
		IPV6("3a") TYPE("88"),
		IPV6("11") UDP_TO("0222"),
		IPV6("00") "3a000104 00000000 86000000", /* behind Hop-by-Hop options */
		IPV6("2c") "3a000001 00000001 86000000", /* in a first fragment */
	};

	for (size_t i = 0; i < LENGTH_OF(packets); i++)
		assert_kept_in_the_tunnel(packets[i]);
}

Test(transparent, nothing_for_the_daemons_ports_comes_out_by_broadcast_or_in_fragments)
{
	assert_kept_in_the_tunnel(FROM_PEER("11", "ffffffff") UDP_TO("10f6"));
	assert_kept_in_the_tunnel(FROM_PEER("11", "c00002ff") UDP_TO("10f5"));
	assert_kept_in_the_tunnel(IPV6("11") UDP_TO("10f6"));
	assert_kept_in_the_tunnel("45000020 12342000 0111 0000 0a090002 c0000201" UDP_TO("10f6"));
}

Test(transparent, a_later_fragment_is_not_judged_by_its_payload)
{
	assert_delivered("45000020 12340001 0111 0000 c0000202 ffffffff" UDP_TO("0044"),
			 "ffffffffffff" OUR_MAC "0800");
	assert_delivered(IPV6("2c") "3a000008 00000001 86000000", "333300000001" OUR_MAC "86dd");
}

Test(transparent, with_link_local_off_no_such_group_comes_out)
{
	programs.settings->link_local = false;
	assert_kept_in_the_tunnel(FROM_PEER("11", "e0000001") UDP_TO("1389"));
	assert_kept_in_the_tunnel(FROM_PEER("11", "ffffffff") UDP_TO("1389"));
	assert_kept_in_the_tunnel(IPV6("11") UDP_TO("1389"));
}

static void assert_goes_to_the_wire(const char *link_header, const char *packet, enum reason reason)
{
	const struct bytes frame = append_packet(hex(link_header), hex(packet));
	const uint64_t before = reason_count(reason);
	const struct outcome outcome = run(HOOK_OUT, frame);

	cr_assert_eq(outcome.verdict, TC_ACT_UNSPEC);
	cr_assert_eq(outcome.frame.length, frame.length);
	cr_assert_arr_eq(outcome.frame.data, frame.data, frame.length);
	cr_assert_eq(reason_count(reason) - before, reason != REASON_NOT_OURS, "%s", packet);
}

Test(transparent, the_original_goes_to_the_wire_as_it_was)
{
	const char *to_group = "01005e010101" OUR_MAC "0800";

	programs.settings->attended_until_ns = UINT64_MAX;
	programs.settings->may_tunnel_unicast = true;
	assert_goes_to_the_wire(to_group, FROM_US("11", "ef010101") UDP_TO("1389"), REASON_MISS);
	assert_goes_to_the_wire(to_group, FROM_US("02", "ef010101") TYPE("16"), REASON_REPORT);
	assert_goes_to_the_wire(to_group, FROM_PEER("11", "ef010101") UDP_TO("1389"),
				REASON_FOREIGN_SOURCE);
	add_stream(
		sg_of("192.0.2.1", "239.1.1.1"),
		(struct stream_value){ .list = TO_IPV4_RLOC, .incoming_vif = 2, .keep_ttl = true });
	assert_goes_to_the_wire(to_group, FROM_US("11", "ef010101") UDP_TO("1389"),
				REASON_NOT_OURS);
	assert_goes_to_the_wire(NEXT_HOP_MAC OUR_MAC "0800",
				FROM_US("11", "c0000202") UDP_TO("1389"), REASON_NOT_OURS);
	cr_assert_eq(reason_count(REASON_EID_MISS), 0);
}

/* RFC 4861 §4.3 and §4.4. */
Test(transparent, a_solicitation_is_answered_as_by_a_proxy)
{
	const struct outcome outcome =
		run(HOOK_SIDE,
		    with_link_key(hex(
			    META("3a") "86dd 60000000 0020 3a ff" OWN6
				       "ff0200000000000000000001ff000002 8700 0000 00000000" PEER6
				       "0101" OUR_MAC)));

	cr_assert_eq(outcome.verdict, TC_ACT_REDIRECT);
	assert_bytes(reader_over(&outcome.frame),
		     OUR_MAC OUR_MAC "86dd 60000000 0020 3a ff" PEER6 OWN6
				     "8800 381b 40000000" PEER6 "0201" OUR_MAC);
}

/* This sends one fragment of a datagram that has two full fragments and a last one of 100 bytes. */
static void send_fragment(uint16_t datagram, uint32_t number)
{
	struct bytes frame = with_link_key(hex(META("0e") "0800" FROM_US("11", "ef010101")));
	const uint32_t length = 20 + (number < 2 ? 1480 : 100);
	struct writer header = { .start = frame.data + IP, .length = 20 };

	frame.length = IP + length;
	patch_u16(&header, 2, length);
	patch_u16(&header, 4, datagram);
	patch_u16(&header, 6, number * 1480 / 8 | (number < 2 ? 0x2000 : 0));
	mend_ipv4(&frame, IP);
	cr_assert_eq(run(HOOK_RESUME, frame).verdict, TC_ACT_STOLEN);
}

Test(transparent, no_byte_waits_for_a_fragment_that_has_gone_ahead)
{
	static const char *const orders[] = { "012", "021", "102", "120", "201", "210" };
	struct adjacency_counters_value sent;

	cr_assert_eq(tc_hook_attach(&(struct tc_hook){ .ifindex = LOOPBACK,
						       .point = BPF_TC_EGRESS,
						       .priority = 1 },
				    programs.program.side),
		     0);
	add_stream(
		sg_of("192.0.2.1", "239.1.1.1"),
		(struct stream_value){ .list = TO_IPV4_RLOC, .incoming_vif = 2, .keep_ttl = true });
	for (size_t i = 0; i < LENGTH_OF(orders); i++) {
		for (const char *number = orders[i]; *number; number++)
			send_fragment((uint16_t)i, (uint32_t)(*number - '0'));
		programs_sum(&programs, programs.map.output_counters, &(uint32_t){ TO_IPV4_RLOC },
			     &sent, sizeof(sent));
		cr_assert_eq(sent.bytes - 20 * sent.copies, (i + 1) * 3060, "%s", orders[i]);
		cr_assert(i || sent.copies == 3);
	}
}
