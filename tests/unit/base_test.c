#include "base/number.h"
#include "base/spans.h"
#include "tests/support/bytes.h"
#include "tests/support/fake_world.h"

Test(address, tells_routable_and_ssm_groups)
{
	static const struct {
		const char *text;
		bool routable, ssm;
	} cases[] = {
		{ "224.0.0.251", false, false }, { "224.0.1.1", true, false },
		{ "232.1.1.1", true, true },	 { "240.0.0.1", false, false },
		{ "ff02::fb", false, false },	 { "ff05::2", true, false },
		{ "ff3e::8000:1", true, true },	 { "ff3e:30:2001:db8::1", true, false },
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		const struct address address = ip(cases[i].text);

		cr_expect_eq(address_is_routable_group(&address), cases[i].routable, "%s",
			     cases[i].text);
		cr_expect_eq(address_is_ssm_group(&address), cases[i].ssm, "%s", cases[i].text);
	}
}

Test(address, a_prefix_covers_only_its_own_family)
{
	const struct prefix all = net("::/0"), odd = net("10.128.0.0/9");
	const struct address inside = ip("10.255.0.1"), outside = ip("10.127.0.1");

	cr_expect(prefix_contains(&odd, &inside));
	cr_expect_not(prefix_contains(&odd, &outside));
	cr_expect_not(prefix_contains(&all, &inside));
}

Test(number, durations_have_units)
{
	static const char *const wrong[] = { "", "s", "-1", "1,5s", "1 day", "9999999999", ".5" };
	duration_t duration;

	cr_expect(duration_parse("1.5 s", &duration));
	cr_expect(duration == 1500 * MILLISECOND);
	cr_expect(duration_parse("3MIN", &duration));
	cr_expect(duration == 3 * MINUTE);
	cr_expect(duration_parse("125", &duration));
	cr_expect(duration == 125 * SECOND);
	cr_expect(strcmp(duration_text(90 * SECOND).text, "90s") == 0);
	for (size_t i = 0; i < LENGTH_OF(wrong); i++)
		cr_expect_not(duration_parse(wrong[i], &duration), "'%s'", wrong[i]);
}

Test(log, outside_text_cannot_start_a_line_or_steer_a_terminal)
{
	char text[] = "a\nb\x1b[2Jc\xc2\x9b"
		      "d\xff \xc3\xa9";

	text_make_printable(text);
	cr_expect_str_eq(text, "a?b?[2Jc??d? \xc3\xa9");
}

Test(spans, never_overlap_and_refuse_only_when_nothing_fits)
{
	enum {
		SIZE = 500,
		OWNERS = 40
	};
	uint32_t first[OWNERS], length[OWNERS] = {};
	char taken[SIZE + 1] = "";
	struct fake_world fake;
	struct spans spans;

	fake_world_init(&fake, 7);
	spans_init(&spans, SIZE);
	memset(taken, '.', SIZE);
	for (uint32_t step = 0; step < 20000; step++) {
		const uint32_t owner = fake_world_below(&fake, OWNERS),
			       wanted = fake_world_below(&fake, 90) + 1;
		char hole[100] = "";

		memset(hole, '.', wanted);
		if (length[owner]) {
			spans_give_back(&spans, first[owner], length[owner]);
			memset(taken + first[owner], '.', length[owner]);
			length[owner] = 0;
		} else if (spans_take(&spans, wanted, &first[owner])) {
			cr_assert(strncmp(taken + first[owner], hole, wanted) == 0);
			memset(taken + first[owner], 'x', length[owner] = wanted);
		} else {
			cr_assert_null(strstr(taken, hole));
		}
	}
	spans_clear(&spans);
}
