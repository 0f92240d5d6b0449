/*
 * Unicast that comes out of the tunnel at a gateway. The headers are laid out from RFC 791, RFC
 * 8200, RFC 1191 §4, RFC 4443 §3.2 and RFC 7761 §4.9.
 */
#include <linux/pkt_cls.h>

#include "tests/bpf/tunnelled.h"

#include "maps/eids.h"

#define GATEWAY4 "0a010001"
#define HOST4 "0a010002"
#define RLOC4 "c0000201"
#define GATEWAY6 "fd000001000000000000000000000001"
#define HOST6 "fd000001000000000000000000000002"
#define RLOC6 "20010db8000000000000000000000001"
#define FAR6 "fd000009000000000000000000000002"

#define IPV4(length, fragment, protocol, to) \
	"450000" length "1234" fragment "10" protocol "0000 0a090002" to
#define WHOLE4(protocol, to) IPV4("1c", "0000", protocol, to)
#define FIRST4(protocol, to) IPV4("1c", "2000", protocol, to)
#define IPV6(length, next, to) "60000000 00" length next "10" FAR6 to
#define FIRST6(next) next "000001 00000001"
#define OPTIONS6(next) next "000104 00000000"
#define UDP_TO(port) "9c40" port "0008 0000"
#define TYPE(type) type "0000 00000000"
#define TOO_BIG4(to, from, port)     \
	IPV4("38", "0000", "01", to) \
	"03040000 00000240 450005dc 00004000 40110000" from "c0000202" UDP_TO(port)
#define TOO_BIG6(to, from, port) \
	IPV6("38", "3a", to) "02000000 00000500 60000000 05b41140" from FAR6 UDP_TO(port)

static void add_local(const char *text, bool is_own_address)
{
	const struct prefix prefix = net(text);
	const struct prefix_key key = prefix_key_of(0, &prefix);
	const struct eid_value value = { .kind = EID_LOCAL,
					 .lists = { TO_SITE },
					 .is_own_address = is_own_address };

	cr_assert_eq(bpf_map_update_elem(programs.map.eids, &key, &value, BPF_ANY), 0);
}

static void set_up(void)
{
	harness_init();
	programs.settings->unicast = true;
	add_local("10.1.0.0/24", false);
	add_local("fd00:1::/64", false);
	add_local("10.1.0.1/32", true);
	add_local("fd00:1::1/128", true);
}

TestSuite(signalling, .init = set_up, .fini = harness_clear);

static void assert_comes_out(const char *packet)
{
	const struct bytes frame = in_tunnel(packet);
	const struct outcome outcome = run(HOOK_TC, frame);

	cr_assert_eq(outcome.verdict, TC_ACT_STOLEN, "%s", packet);
	cr_assert_eq(outcome.frame.length, frame.length - ENCAP_OVERHEAD_IPV4, "%s", packet);
}

Test(signalling, what_belongs_to_a_link_never_reaches_the_lan_by_unicast)
{
	assert_kept_in_the_tunnel(WHOLE4("02", HOST4) TYPE("1100"));	 /* IGMP */
	assert_kept_in_the_tunnel(WHOLE4("01", HOST4) TYPE("0501"));	 /* a redirect */
	assert_kept_in_the_tunnel(WHOLE4("67", HOST4) TYPE("2000"));	 /* a Hello */
	assert_kept_in_the_tunnel(FIRST4("67", HOST4) TYPE("2300"));	 /* a Join/Prune */
	assert_kept_in_the_tunnel(IPV6("08", "3a", HOST6) TYPE("8200")); /* MLD */
	assert_kept_in_the_tunnel(IPV6("08", "3a", HOST6) TYPE("8600")); /* an advertisement */
	assert_kept_in_the_tunnel(IPV6("10", "00", HOST6) OPTIONS6("3a") TYPE("8f00"));
}

Test(signalling, what_is_routed_reaches_the_lan)
{
	assert_comes_out(WHOLE4("67", HOST4) TYPE("2100")); /* a Register */
	assert_comes_out(WHOLE4("67", HOST4) TYPE("2200"));
	assert_comes_out(WHOLE4("67", HOST4) TYPE("2800"));
	assert_comes_out(FIRST4("67", HOST4) TYPE("2100"));
	assert_comes_out(IPV4("1c", "0001", "67", HOST4) TYPE("2000")); /* a later fragment */
	assert_comes_out(IPV6("10", "2c", HOST6) FIRST6("67") TYPE("2100"));
	assert_comes_out(WHOLE4("11", HOST4) UDP_TO("0043"));
	assert_comes_out(IPV6("08", "11", HOST6) UDP_TO("0223"));
	assert_comes_out(WHOLE4("11", HOST4) UDP_TO("10f6"));
	assert_comes_out(TOO_BIG4(HOST4, HOST4, "10f5"));
	assert_comes_out(TOO_BIG6(HOST6, HOST6, "10f5"));
}

Test(signalling, the_gateways_own_stack_gets_all_but_what_the_daemon_would_read)
{
	assert_kept_in_the_tunnel(WHOLE4("11", GATEWAY4) UDP_TO("10f5"));
	assert_kept_in_the_tunnel(IPV6("08", "11", GATEWAY6) UDP_TO("10f6"));
	assert_kept_in_the_tunnel(WHOLE4("67", GATEWAY4) TYPE("2100"));
	assert_kept_in_the_tunnel(TOO_BIG4(GATEWAY4, GATEWAY4, "10f5"));
	assert_kept_in_the_tunnel(TOO_BIG6(GATEWAY6, GATEWAY6, "10f5"));
	assert_comes_out(WHOLE4("11", GATEWAY4) UDP_TO("0043"));
	assert_comes_out(WHOLE4("01", GATEWAY4) TYPE("0800"));
	assert_comes_out(TOO_BIG4(GATEWAY4, GATEWAY4, "1389"));
	assert_comes_out(TOO_BIG6(GATEWAY6, GATEWAY6, "1389"));
}

Test(signalling, no_too_big_about_an_rloc_reaches_a_twin)
{
	assert_kept_in_the_tunnel(TOO_BIG4(HOST4, RLOC4, "10f5"));
	assert_kept_in_the_tunnel(TOO_BIG6(HOST6, RLOC6, "10f5"));
}

Test(signalling, fragments_hide_nothing)
{
	assert_kept_in_the_tunnel(FIRST4("11", GATEWAY4) UDP_TO("10f6"));
	assert_kept_in_the_tunnel(IPV6("10", "2c", GATEWAY6) FIRST6("11") UDP_TO("10f6"));
	assert_kept_in_the_tunnel(IPV6("18", "2c", GATEWAY6) FIRST6("3c") OPTIONS6("11")
					  UDP_TO("10f6"));
	assert_kept_in_the_tunnel(IPV6("18", "2c", GATEWAY6) FIRST6("2c") FIRST6("11")
					  UDP_TO("10f6"));
	assert_comes_out(IPV6("18", "2c", GATEWAY6) FIRST6("3c") OPTIONS6("11") UDP_TO("1389"));
	/* The quote, or the port, would come in the next fragment. */
	assert_kept_in_the_tunnel(FIRST4("01", GATEWAY4) TYPE("0304"));
	assert_kept_in_the_tunnel(IPV6("10", "2c", GATEWAY6) FIRST6("3c") OPTIONS6("11")
					  UDP_TO("1389"));
}
