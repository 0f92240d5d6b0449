/* Each test runs for IGMP and for MLD. Sources are letters, and sets of them strings. */
#include <netinet/in.h>

#include "membership/group.h"
#include "membership/router.h"
#include "tests/support/bytes.h"
#include "tests/support/fake_world.h"

#define GMI (260 * SECOND)
#define LMQT (2 * SECOND)

static struct fake_world fake;
static struct membership_settings settings;
static struct router router;
static struct address group;
static enum interest interests[27]; /* any source, then a to z */
static struct text queries;
static int32_t wanted_count;
/* A test may set these to change the IP header of the packets that follow. */
static struct address sent_to;
static uint8_t sent_ttl = 1;

/* clang-format off */
#define BOTH_FAMILIES(name) \
	static void name(enum family family); \
	Test(igmp, name, .fini = forget_all) { name(FAMILY_IPV4); } \
	Test(mld, name, .fini = forget_all) { name(FAMILY_IPV6); } \
	static void name(enum family family)
/* clang-format on */

static struct address numbered(uint8_t number)
{
	struct address address = ip(router.family == FAMILY_IPV6 ? "fe80::" : "10.0.0.0");

	address.bytes[family_bytes(router.family) - 1] = number;
	return address;
}

static uint8_t number_of(const struct address *address)
{
	return address->family ? address->bytes[family_bytes(address->family) - 1] : 0;
}

/* "Q" is general, "G" for the group, letters for sources; "!" is the S flag. */
static void note_query(UNUSED struct router *from, const struct gmp_query *query)
{
	queries = text_format("%s%s%s%s", queries.text, *queries.text ? " " : "",
			      query->suppress ? "!" : "",
			      address_is_unspecified(&query->group) ? "Q"
			      : query->sources.count		    ? ""
								    : "G");
	for (uint32_t i = 0; i < query->sources.count; i++) {
		const struct address source = gmp_source(&query->sources, i);

		queries = text_format("%s%c", queries.text, 'a' + number_of(&source) - 1);
	}
}

static void note_interest(UNUSED struct router *from, const struct address *about,
			  const struct address *source, enum interest interest,
			  UNUSED struct instant now)
{
	if (!source->family)
		wanted_count += interest == INTEREST_WANTED ? 1 : -1;
	if (address_equal(about, &group))
		interests[number_of(source) % LENGTH_OF(interests)] = interest;
}

static void ignore_host(UNUSED struct router *from, UNUSED const struct address *about,
			UNUSED bool member)
{
}

/* The site is 10.0.0.0/16, and the link is the first /24 of it. */
static enum locality locate(struct router *on, const struct address *address)
{
	const struct prefix site = net("10.0.0.0/16"), subnet = net("10.0.0.0/24");
	const struct address global = ip("fd00::64");

	if (address_equal(address, &on->address) || address_equal(address, &global))
		return LOCALITY_OURS;
	if (prefix_contains(&subnet, address))
		return LOCALITY_SUBNET;
	return prefix_contains(&site, address) ? LOCALITY_SITE : LOCALITY_OUTSIDE;
}

static void start(enum family family)
{
	static const struct router_ops ops = { .send_query = note_query,
					       .interest = note_interest,
					       .host_member = ignore_host };
	struct address ours;

	fake_world_init(&fake, 1);
	settings = (struct membership_settings){ .igmp_version = 3,
						 .mld_version = 2,
						 .robustness = 2,
						 .query_interval = 125 * SECOND,
						 .query_response = 10 * SECOND,
						 .startup_response = SECOND,
						 .last_member_interval = SECOND,
						 .max_groups = 100,
						 .max_sources = 100 };
	router_init(&router, &fake.world, &ops, &settings, "eth0", family);
	group = ip(family == FAMILY_IPV6 ? "ff05::1:1" : "239.1.1.1");
	ours = numbered(100);
	router_start(&router, &ours, fake.now);
	queries = (struct text){};
}

static void forget_all(void)
{
	router_stop(&router, fake.now);
	for (size_t i = 0; i < LENGTH_OF(interests); i++)
		cr_assert_eq(interests[i], INTEREST_NONE);
	cr_assert_eq(router.source_count, 0);
}

static void receive(struct address sender, struct writer *body)
{
	const bool mld = router.family == FAMILY_IPV6;
	const struct address all = ip(mld ? "ff02::1" : "224.0.0.1");
	const struct ip_header header = { .source = sender,
					  .destination = sent_to.family ? sent_to : all,
					  .protocol = mld ? IPPROTO_ICMPV6 : IPPROTO_IGMP,
					  .ttl = sent_ttl };
	uint8_t packet[1024];
	struct writer writer = writer_of(packet, sizeof(packet));

	patch_u16(body, 2, 0);
	patch_u16(body, 2,
		  mld ? ip_payload_checksum(&header, body->start, body->length)
		      : ip_checksum(body->start, body->length));
	ip_encode(&writer, &header, body->length);
	write_bytes(&writer, body->start, body->length);
	router_receive(&router, reader_of(packet, writer.length), false, fake.now);
}

static void write_sources(struct writer *writer, const char *letters)
{
	for (; *letters; letters++) {
		const struct address source = numbered((uint8_t)(*letters - 'a' + 1));

		write_address(writer, &source);
	}
}

static void report_from(struct address sender, enum gmp_record_type type, const char *sources)
{
	uint8_t buffer[512];
	struct writer body = writer_of(buffer, sizeof(buffer));

	write_u32(&body, router.family == FAMILY_IPV6 ? 143U << 24 : 0x22 << 24);
	write_u32(&body, 1);
	write_u16(&body, (size_t)type << 8);
	write_u16(&body, strlen(sources));
	write_address(&body, &group);
	write_sources(&body, sources);
	receive(sender, &body);
}

static void report(enum gmp_record_type type, const char *sources)
{
	report_from(numbered(200), type, sources);
}

static void older_message(uint32_t igmp_type, uint32_t mld_type)
{
	uint8_t buffer[64];
	struct writer body = writer_of(buffer, sizeof(buffer));

	write_u32(&body, (router.family == FAMILY_IPV6 ? mld_type : igmp_type) << 24);
	write_zeros(&body, router.family == FAMILY_IPV6 ? 4 : 0);
	write_address(&body, &group);
	receive(numbered(200), &body);
}

static void query_from(struct address sender, struct gmp_query query, const char *sources)
{
	uint8_t buffer[256], addresses[128];
	struct writer body = writer_of(buffer, sizeof(buffer)),
		      list = writer_of(addresses, sizeof(addresses));

	write_sources(&list, sources);
	query.version = GMP_V3;
	query.group.family = router.family;
	query.sources = (struct gmp_sources){ .family = router.family,
					      .bytes = addresses,
					      .count = (uint32_t)strlen(sources) };
	query.max_response = SECOND;
	gmp_encode_query(&body, &query);
	receive(sender, &body);
}

/* "*" is any source, a small letter a wanted one, a capital a blocked one. */
static void assert_state(const char *wanted)
{
	char state[LENGTH_OF(interests) + 1] = "", *next = state;

	for (size_t i = 0; i < LENGTH_OF(interests); i++)
		if (interests[i])
			*next++ = (char)(!i ? '*'
					    : (interests[i] == INTEREST_WANTED ? 'a' : 'A') +
							 (int)i - 1);
	cr_assert_str_eq(state, wanted, "the state is '%s', not '%s'", state, wanted);
}

static void assert_queries(const char *wanted)
{
	cr_assert_str_eq(queries.text, wanted, "the queries are '%s', not '%s'", queries.text,
			 wanted);
	queries = (struct text){};
}

/* RFC 3376 §6.4: from INCLUDE {a,b}, or EXCLUDE ({a,b}, {c,d}), on a record for {b,c,e}. */
BOTH_FAMILIES(every_row_of_the_state_tables)
{
	static const struct {
		bool exclude;
		enum gmp_record_type type;
		const char *state, *queries, *unanswered, *when_old_timers_end;
	} rows[] = {
		{ false, GMP_IS_IN, "abce", "", "abce", "bce" },
		{ false, GMP_IS_EX, "*bCE", "", "*bCE", "*BCE" },
		{ false, GMP_ALLOW, "abce", "", "abce", "bce" },
		{ false, GMP_BLOCK, "ab", "b", "a", "" },
		{ false, GMP_TO_EX, "*bCE", "b", "*BCE", "*BCE" },
		{ false, GMP_TO_IN, "abce", "a", "bce", "bce" },
		{ true, GMP_IS_IN, "*abcDe", "", "*abcDe", "bce" },
		{ true, GMP_IS_EX, "*bCe", "", "*bCe", "*BCe" },
		{ true, GMP_ALLOW, "*abcDe", "", "*abcDe", "bce" },
		{ true, GMP_BLOCK, "*abCDe", "be", "*aBCDE", "" },
		{ true, GMP_TO_EX, "*bCe", "be", "*BCE", "*BCE" },
		{ true, GMP_TO_IN, "*abcDe", "G a", "bce", "bce" },
	};

	for (size_t i = 0; i < LENGTH_OF(rows); i++) {
		start(family);
		if (rows[i].exclude)
			report(GMP_IS_EX, "cd");
		report(GMP_ALLOW, "ab");
		fake_world_run(&fake, 10 * SECOND);
		report(rows[i].type, "bce");
		assert_state(rows[i].state);
		assert_queries(rows[i].queries);
		fake_world_run(&fake, LMQT - 1);
		assert_state(rows[i].state);
		assert_queries(rows[i].queries);
		fake_world_run(&fake, 1);
		assert_state(rows[i].unanswered);
		fake_world_run(&fake, GMI - 10 * SECOND - LMQT);
		assert_state(rows[i].when_old_timers_end);
		fake_world_run(&fake, 10 * SECOND);
		assert_state("");
		forget_all();
	}
}

BOTH_FAMILIES(another_member_keeps_the_group_and_the_repeat_says_so)
{
	start(family);
	report(GMP_TO_EX, "");
	report(GMP_TO_IN, "");
	report(GMP_TO_IN, "");
	report(GMP_IS_EX, "");
	fake_world_run(&fake, 10 * SECOND);
	assert_queries("G !G");
	assert_state("*");
}

BOTH_FAMILIES(the_lowest_address_queries_and_its_timers_count)
{
	start(family);
	query_from(numbered(101), (struct gmp_query){}, "");
	query_from((struct address){ .family = family }, (struct gmp_query){}, "");
	fake_world_run(&fake, 125 * SECOND / 4);
	assert_queries("Q");
	query_from(numbered(99), (struct gmp_query){ .robustness = 3, .interval = 20 * SECOND },
		   "");
	report(GMP_ALLOW, "a");
	report(GMP_BLOCK, "a");
	fake_world_run(&fake, 65 * SECOND - 1);
	assert_queries("");
	fake_world_run(&fake, 1);
	assert_queries("Q");
	assert_state("a");
	fake_world_run(&fake, 5 * SECOND);
	assert_state("");
}

BOTH_FAMILIES(the_queriers_specific_queries_lower_our_timers_unless_suppressed)
{
	start(family);
	query_from(numbered(99), (struct gmp_query){}, "");
	report(GMP_IS_EX, "");
	report(GMP_ALLOW, "ab");
	query_from(numbered(99), (struct gmp_query){ .group = group, .suppress = true }, "");
	query_from(numbered(99), (struct gmp_query){ .group = group }, "a");
	fake_world_run(&fake, LMQT);
	assert_state("*Ab");
	query_from(numbered(99), (struct gmp_query){ .group = group }, "");
	fake_world_run(&fake, LMQT);
	assert_state("b");
}

BOTH_FAMILIES(an_older_host_cannot_be_blocked_out)
{
	start(family);
	older_message(0x16, 131);
	report(GMP_TO_EX, "a");
	report(GMP_BLOCK, "b");
	fake_world_run(&fake, 10 * SECOND);
	assert_state("*");
	older_message(0x17, 132);
	fake_world_run(&fake, LMQT);
	assert_queries("G G");
	assert_state("");
}

BOTH_FAMILIES(ssm_groups_take_only_named_sources)
{
	start(family);
	group = ip(family == FAMILY_IPV6 ? "ff3e::8000:1" : "232.1.1.1");
	older_message(0x16, 131);
	report(GMP_TO_EX, "");
	report(GMP_ALLOW, "a");
	report(GMP_IS_EX, "a");
	older_message(0x17, 132);
	fake_world_run(&fake, LMQT);
	assert_state("a");
	cr_assert_eq(fake.world.counters[COUNTER_SSM_WITHOUT_SOURCE], 4);
}

BOTH_FAMILIES(only_igmp_may_come_from_nowhere)
{
	start(family);
	report_from((struct address){ .family = family }, GMP_TO_EX, "");
	assert_state(family == FAMILY_IPV4 ? "*" : "");
}

BOTH_FAMILIES(limits_refuse_the_newcomer)
{
	start(family);
	settings.max_sources = 2;
	settings.max_groups = 1;
	report(GMP_ALLOW, "abc");
	assert_state("ab");
	group.bytes[3]++;
	report(GMP_TO_EX, "");
	group.bytes[3]--;
	cr_assert(fake.world.counters[COUNTER_SOURCE_LIMIT] == 1);
	cr_assert(fake.world.counters[COUNTER_GROUP_LIMIT] == 1);
}

Test(igmp, an_igmpv1_host_makes_leaves_void, .fini = forget_all)
{
	start(FAMILY_IPV4);
	older_message(0x12, 0);
	older_message(0x17, 0);
	report(GMP_TO_IN, "");
	fake_world_run(&fake, GMI - 1);
	assert_state("*");
}

/* A report and a query must fare alike. */
static bool is_taken(const char *source, const char *destination, uint8_t ttl)
{
	static const struct router_ops ops = { .send_query = note_query,
					       .interest = note_interest,
					       .locate = locate };
	uint64_t *counters = fake.world.counters;

	router.ops = &ops;
	sent_to = ip(destination);
	sent_ttl = ttl;
	memset(counters, 0, sizeof(fake.world.counters));
	report_from(ip(source), GMP_TO_EX, "");
	query_from(ip(source), (struct gmp_query){ .group = group }, "");
	cr_assert_eq(counters[COUNTER_REPORTS_RECEIVED], counters[COUNTER_QUERIES_RECEIVED]);
	cr_assert_eq(counters[COUNTER_MEMBERSHIP_IGNORED],
		     counters[COUNTER_REPORTS_RECEIVED] ? 0 : 2);
	return counters[COUNTER_REPORTS_RECEIVED];
}

Test(igmp, only_what_was_sent_on_the_link_is_taken, .fini = forget_all)
{
	start(FAMILY_IPV4);
	cr_assert(is_taken("10.0.0.7", "239.1.1.1", 1));
	cr_assert(is_taken("10.0.0.7", "10.0.0.100", 1));
	cr_assert(is_taken("10.0.1.7", "239.1.1.1", 1));
	cr_assert(is_taken("0.0.0.0", "239.1.1.1", 1));
	cr_assert(is_taken("169.254.0.7", "239.1.1.1", 1));
	cr_assert(!is_taken("10.0.0.7", "239.1.1.1", 2));
	cr_assert(!is_taken("10.0.0.7", "239.1.1.2", 1));
	cr_assert(!is_taken("10.0.0.7", "10.0.0.8", 1));
	cr_assert(!is_taken("10.0.0.7", "255.255.255.255", 1));
	cr_assert(!is_taken("10.0.1.7", "10.0.0.100", 1));
	cr_assert(!is_taken("0.0.0.0", "10.0.0.100", 1));
	cr_assert(!is_taken("203.0.113.9", "239.1.1.1", 1));
	router_start(&router, &(struct address){}, fake.now);
	cr_assert(is_taken("203.0.113.9", "239.1.1.1", 1), "we have no subnet to go by");
}

Test(mld, only_what_was_sent_on_the_link_is_taken, .fini = forget_all)
{
	start(FAMILY_IPV6);
	cr_assert(is_taken("fe80::7", "ff05::1:1", 1));
	cr_assert(is_taken("fe80::7", "fe80::64", 1));
	cr_assert(!is_taken("fe80::7", "ff05::1:1", 2));
	cr_assert(!is_taken("fe80::7", "ff05::1:2", 1));
	cr_assert(!is_taken("fe80::7", "fd00::64", 1));
	cr_assert(!is_taken("fe80::7", "fe80::8", 1));
	cr_assert(!is_taken("fd00::7", "ff05::1:1", 1));
}

/* Plays frames at their own times, and goes on for `linger` after the last. */
static void replay(const char *name, uint32_t first, uint32_t last, duration_t linger)
{
	struct frame frame;

	for (uint32_t number = first; number <= last; number++) {
		cr_assert(capture_frame(name, number, &frame));
		fake_world_run(&fake, MAX(HOUR + frame.time - fake.now.microseconds, 0));
		router_receive(&router, frame_ip_packet(&frame), false, fake.now);
	}
	fake_world_run(&fake, linger);
	cr_assert_eq(fake.world.counters[COUNTER_MEMBERSHIP_MALFORMED], 0);
}

Test(igmp, captured_igmpv1_lan, .fini = forget_all)
{
	start(FAMILY_IPV4);
	group = ip("224.0.1.60");
	replay("routers/IGMP_V1", 1, 27, 0);
	cr_assert_eq(wanted_count, 4, "four of its seven groups are not link-local");
	assert_state("*");
	cr_assert_eq(group_version(router.groups, fake.now), GMP_V1);
	fake_world_run(&fake, GMI);
	cr_assert_eq(wanted_count, 0);
}

Test(igmp, captured_igmpv2_lan_with_another_querier, .fini = forget_all)
{
	const struct address ours = ip("192.168.1.200");

	start(FAMILY_IPV4);
	router.address = ours;
	group = ip("225.1.1.3");
	replay("routers/IGMP_V2", 1, 6, SECOND / 10);
	assert_state("*");
	replay("routers/IGMP_V2", 7, 8, 0);
	assert_state("");
	replay("routers/IGMP_V2", 9, 18, 0);
	cr_assert_eq(wanted_count, 3);
	cr_assert_eq(fake.world.counters[COUNTER_QUERIER_VERSION], 2);
	assert_queries("");
}

Test(igmp, captured_igmpv3_join_and_leave, .fini = forget_all)
{
	start(FAMILY_IPV4);
	group = ip("233.252.0.1");
	replay("lispers/06-receiver-link-igmpv3", 1, 4, 0);
	assert_state("j"); /* 198.51.100.10 */
	replay("lispers/06-receiver-link-igmpv3", 5, 6, LMQT);
	assert_queries("j j");
	assert_state("");
}

static void start_tracking(enum family family)
{
	start(family);
	settings.fast_leave = true;
	settings.max_claims = 4;
}

BOTH_FAMILIES(the_last_known_host_leaves_at_once_and_no_other_is_cut_off)
{
	start_tracking(family);
	fake_world_run(&fake, 40 * SECOND);
	report_from(numbered(201), GMP_ALLOW, "ab");
	report_from(numbered(202), GMP_ALLOW, "b");
	report_from(numbered(203), GMP_TO_EX, "");
	report_from(numbered(203), GMP_TO_IN, "");
	assert_state("ab");
	report_from(numbered(201), GMP_BLOCK, "ab");
	fake_world_run(&fake, 10 * SECOND);
	assert_state("b");
	queries = (struct text){};
	report_from(numbered(202), GMP_BLOCK, "b");
	assert_state("");
	assert_queries("b");
}

BOTH_FAMILIES(the_timers_decide_while_any_host_may_be_unknown)
{
	start_tracking(family);
	for (uint32_t doubt = 0; doubt < 3; doubt++) {
		if (doubt == 1)
			older_message(0x16, 131);
		if (doubt == 2)
			report_from(numbered(201), GMP_ALLOW, "abcde");
		report(GMP_TO_EX, "");
		report(GMP_TO_IN, "");
		assert_state("*");
		fake_world_run(&fake, LMQT + GMI);
		assert_state("");
	}
}

BOTH_FAMILIES(a_rival_that_should_yield_gets_a_query_at_once)
{
	start(family);
	query_from(numbered(101), (struct gmp_query){}, "");
	fake_world_run(&fake, MILLISECOND);
	assert_queries("Q");
}
