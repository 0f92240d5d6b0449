/* The lists are as Linux 6.18 printed them on a little-endian machine, less some lines. */
#include <endian.h>

#include "membership/kernel_lists.h"
#include "tests/support/bytes.h"

#define IGMP_HEAD                                                                \
	"Idx\tDevice    : Count Querier\tGroup    Users Timer\tReporter\n"       \
	"1\tlo        :     1      V3\n\t\t\t\t090909EF     1 0:00000000\t\t0\n" \
	"2\teth0      :     2      V3\n"
#define IGMP(group, sockets) "\t\t\t\t" group "     " #sockets " 0:00000000\t\t0\n"
#define FILTER_HEAD "Idx Device        MCA        SRC    INC    EXC\n"
#define FILTER(group, source, in, out) \
	"  2   eth0 0x" group " 0x0a00000" #source "      " #in "      " #out "\n"

/*
 * `wanted` reads like "* 10.0.0.1 -10.0.0.2": any source, a wanted source and a blocked source.
 * Every membership must be of `group`.
 */
static void assert_read(struct kernel_lists lists, const char *group, const char *wanted)
{
	membership_list_t memberships = {};
	struct text all = { "" };

	if (lists.family == FAMILY_IPV4 && htole32(1) != 1)
		cr_skip_test("the sample is from a little-endian machine");
	kernel_lists_read(&lists, 2, &memberships);
	FOR_EACH(each, &memberships) {
		cr_assert_str_eq(address_text(&each->group).text, group);
		all = text_format("%s%s%s%s", all.text, *all.text ? " " : "",
				  each->interest == INTEREST_BLOCKED ? "-" : "",
				  address_text(&each->source).text);
	}
	ARRAY_CLEAR(&memberships);
	cr_assert_str_eq(all.text, wanted);
}

#define ASM(sockets, filters)                                                    \
	(struct kernel_lists){ FAMILY_IPV4, IGMP_HEAD IGMP("030201EF", sockets), \
			       FILTER_HEAD filters },                            \
		"239.1.2.3"
#define SSM(sockets, filters)                                                    \
	(struct kernel_lists){ FAMILY_IPV4, IGMP_HEAD IGMP("030201E8", sockets), \
			       FILTER_HEAD filters },                            \
		"232.1.2.3"

Test(kernel_lists, only_the_groups_of_our_link_count)
{
	assert_read(ASM(1, "  1     lo 0xef010203 0x0a000001      1      0\n"), "*");
}

Test(kernel_lists, sockets_that_all_name_sources_get_no_others)
{
	assert_read(ASM(1, FILTER("ef010203", 1, 1, 0) FILTER("ef010203", 2, 1, 0)),
		    "10.0.0.1 10.0.0.2");
	assert_read(ASM(2, FILTER("ef010203", 1, 2, 0)), "10.0.0.1");
	assert_read(SSM(2, FILTER("e8010203", 1, 1, 0) FILTER("e8010203", 2, 1, 0)),
		    "10.0.0.1 10.0.0.2");
}

Test(kernel_lists, a_socket_that_may_take_any_source_is_never_left_deaf)
{
	assert_read(ASM(2, FILTER("ef010203", 1, 1, 0)), "* 10.0.0.1");
	assert_read(ASM(2, FILTER("ef010203", 1, 1, 0) FILTER("ef010203", 2, 1, 0)),
		    "* 10.0.0.1 10.0.0.2");
	assert_read(SSM(1, ""), "*");
}

Test(kernel_lists, a_source_is_blocked_only_if_every_socket_blocks_it)
{
	assert_read(ASM(2, FILTER("ef010203", 1, 0, 2) FILTER("ef010203", 2, 0, 1)), "* -10.0.0.1");
	assert_read(ASM(2, FILTER("ef010203", 1, 1, 1)), "* 10.0.0.1");
}

Test(kernel_lists, a_link_has_a_filter_only_if_a_line_names_it)
{
	const struct kernel_lists lists = { .family = FAMILY_IPV4,
					    .groups = IGMP_HEAD,
					    .sources = FILTER_HEAD FILTER("ef010203", 1, 1, 0) };

	cr_assert(kernel_lists_have_filter(&lists, 2));
	cr_assert_not(kernel_lists_have_filter(&lists, 1));
}

Test(kernel_lists, ipv6_has_its_own_form)
{
	assert_read(
		(struct kernel_lists){
			.family = FAMILY_IPV6,
			.groups =
				"1    lo              ff020000000000000000000000000001     1 0000000C 0\n"
				"2    eth0            ff3e0000000000000000000080000001     1 00000004 0\n",
			.sources =
				"Idx Device                Multicast Address                   Source Address    INC    EXC\n"
				"  2   eth0 ff3e0000000000000000000080000001 20010db8000000000000000000000011      1      0\n" },
		"ff3e::8000:1", "2001:db8::11");
}
