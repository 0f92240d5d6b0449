/* The check of an ICMP "too big" by probes, over a simulated path. */
#include <criterion/criterion.h>

#include "probe/path_mtu.h"
#include "tests/support/bytes.h"
#include "tests/support/fake_world.h"
#include "wire/tunnel.h"

#define ROUND_TRIP (20 * MILLISECOND)
#define ICMP_HEADER_LENGTH 8
#define SHORTEST_QUOTE 28

struct flight {
	struct timer timer;
	struct mtu_probe probe;
};

static struct fake_world fake;
static struct mtu_prober prober;
static struct simulated_path {
	uint32_t mtu;
	uint32_t quote_length; /* 0 if the router sends no ICMP about probes */
	bool answers_tunneled;
	bool answers_plain;
	uint32_t loss_percent;
	duration_t round_trip;
	uint32_t probes;
	uint32_t findings;
	uint32_t found_mtu; /* 0 while nothing is in force */
	enum mtu_finding finding;
} path;

static struct bytes packet_of(const struct mtu_probe *probe)
{
	struct bytes packet = {};
	struct writer writer = writer_of(packet.data, sizeof(packet.data));

	mtu_probe_encode(&writer, probe);
	cr_assert(!writer.failed);
	packet.length = writer.length;
	return packet;
}

static bool report_on(const struct bytes *packet, uint32_t quote_length)
{
	const bool ipv6 = packet->data[0] >> 4 == 6;
	uint8_t message[ICMP_HEADER_LENGTH + sizeof(packet->data)];
	struct writer writer = writer_of(message, sizeof(message));
	struct too_big report;

	write_u32(&writer, ipv6 ? 0x02000000 : 0x03040000);
	write_u32(&writer, path.mtu);
	write_bytes(&writer, packet->data, quote_length);
	patch_u16(&writer, 2, ip_checksum(message, writer.length));
	cr_assert_eq(icmp_decode_too_big(reader_of(message, writer.length),
					 ipv6 ? FAMILY_IPV6 : FAMILY_IPV4, &report),
		     WIRE_OK);
	return mtu_prober_receive_too_big(&prober, &report, fake.now);
}

static void answer(const struct bytes *packet)
{
	struct udp_datagram datagram;
	struct tunneled tunneled;
	struct message message;

	cr_assert_eq(udp_decode(reader_over(packet), &datagram), WIRE_OK);
	if (!(datagram.destination_port == 4341 ? path.answers_tunneled : path.answers_plain))
		return;
	if (datagram.destination_port == 4341) {
		cr_assert_eq(tunnel_decode(datagram.payload, &tunneled), WIRE_OK);
		cr_assert_eq(udp_decode(tunneled.packet, &datagram), WIRE_OK);
	}
	cr_assert_eq(message_decode(datagram.payload, &message), WIRE_OK);
	message.type = MAP_REPLY;
	mtu_prober_receive_reply(&prober, &message, fake.now);
}

static void arrive(struct timer *timer, UNUSED struct instant now)
{
	struct flight *flight = container_of(timer, struct flight, timer);
	const struct bytes packet = packet_of(&flight->probe);

	cr_assert_eq(packet.length, flight->probe.length);
	free(flight);
	if (fake_world_below(&fake, 100) < path.loss_percent)
		return;
	if (packet.length <= path.mtu)
		answer(&packet);
	else if (path.quote_length)
		report_on(&packet, path.quote_length);
}

static void send_probe(UNUSED struct mtu_prober *sender, const struct mtu_probe *probe)
{
	struct flight *flight = NEW(struct flight);

	*flight = (struct flight){ .timer.fire = arrive, .probe = *probe };
	path.probes++;
	timer_start(&fake.world.schedule, &flight->timer, instant_add(fake.now, path.round_trip));
}

static void on_found(UNUSED struct mtu_prober *sender, UNUSED const struct address *rloc,
		     uint32_t mtu, enum mtu_finding finding, UNUSED struct instant now)
{
	path.findings++;
	path.finding = finding;
	path.found_mtu = finding == MTU_WITHDRAWN ? 0 : mtu;
}

static void set_up(void)
{
	fake_world_init(&fake, 1);
	mtu_prober_init(&prober, &fake.world, send_probe, on_found);
	path = (struct simulated_path){ .mtu = 1500, .round_trip = ROUND_TRIP };
}

static void tear_down(void)
{
	fake_world_run(&fake, MINUTE);
	cr_assert_null(prober.checks);
}

static void claim_about(struct address rloc, uint32_t length, uint32_t mtu)
{
	const struct address source = ip(rloc.family == FAMILY_IPV6 ? "2001:db8::1" : "192.0.2.1");

	mtu_prober_check(
		&prober,
		&(struct mtu_claim){
			.flow = { .source = source, .rloc = rloc, .source_port = 50000, .ttl = 64 },
			.length = length,
			.mtu = mtu,
			.reporter = source },
		fake.now);
}

static void claim(uint32_t length, uint32_t mtu)
{
	claim_about(ip("192.0.2.2"), length, mtu);
}

static void keep_claiming(uint32_t length, uint32_t mtu, duration_t span)
{
	for (; span > 0; span -= 10 * MILLISECOND) {
		claim(length, mtu);
		fake_world_run(&fake, 10 * MILLISECOND);
	}
}

TestSuite(path_mtu, .init = set_up, .fini = tear_down);

/* The fields are those of RFC 791, RFC 768, RFC 9300 §5.3 and RFC 9301 §5.2. */
Test(path_mtu, a_probe_is_a_padded_map_request_in_an_unfragmentable_data_packet)
{
	const struct bytes packet = packet_of(&(struct mtu_probe){
		.flow = { ip("192.0.2.1"), ip("192.0.2.2"), 0xc001, 64 },
		.tunneled = true,
		.length = 96,
		.nonce = 0x1122334455667788,
	});

	assert_bytes(reader_over(&packet), "45c00060 22334000 4011.... c0000201 c0000202"
					   "c00110f5 004c.... 80445566 00000000"
					   "4500003c 00000000 0111.... c0000201 c0000202"
					   "10f610f6 0028...."
					   "12000001 1122334455667788 0000 0001c0000201"
					   "0020 0001c0000202 00000000");
}

Test(path_mtu, a_flood_of_false_claims_changes_nothing_and_costs_a_probe_a_second)
{
	path.answers_tunneled = true;
	keep_claiming(1400, 576, MINUTE);
	cr_assert_eq(path.findings, 0);
	cr_assert_leq(path.probes, 60);
	cr_assert_geq(fake.world.counters[COUNTER_TOO_BIG_IGNORED], 50);
}

Test(path_mtu, claims_about_many_rlocs_share_a_rate)
{
	struct address rloc = ip("198.18.0.0");

	path.answers_tunneled = true;
	for (uint32_t i = 1; i <= 1000; i++) {
		rloc.bytes[2] = (uint8_t)(i >> 8);
		rloc.bytes[3] = (uint8_t)i;
		claim_about(rloc, 1400, 576);
	}
	fake_world_run(&fake, SECOND);
	cr_assert_leq(path.probes, 400);
	fake_world_run(&fake, 10 * SECOND);
	cr_assert_eq(fake.world.counters[COUNTER_TOO_BIG_IGNORED], 1000);
	cr_assert_eq(path.findings, 0);
}

Test(path_mtu, a_long_round_trip_or_loss_does_not_make_a_false_claim_true)
{
	path.answers_tunneled = true;
	path.round_trip = 900 * MILLISECOND;
	keep_claiming(1400, 576, MINUTE);
	path.round_trip = ROUND_TRIP;
	path.loss_percent = 25;
	keep_claiming(1400, 576, 2 * MINUTE);
	cr_assert_eq(path.findings, 0);
}

Test(path_mtu, a_report_about_the_probe_gives_the_true_mtu_in_one_round_trip)
{
	const char *const rlocs[] = { "192.0.2.2", "2001:db8::2", "239.1.1.1", "ff05::1:1" };

	path.mtu = 1300;
	for (size_t i = 0; i < LENGTH_OF(rlocs); i++) {
		path.quote_length = ip(rlocs[i]).family == FAMILY_IPV6 ? 1232 : SHORTEST_QUOTE;
		claim_about(ip(rlocs[i]), 1400, 1280);
		fake_world_run(&fake, ROUND_TRIP);
		cr_assert_eq(path.findings, i + 1);
		cr_assert(path.found_mtu == 1300 && path.finding == MTU_CONFIRMED);
	}
}

Test(path_mtu, even_a_true_report_stops_at_the_floor)
{
	path.mtu = 68;
	path.quote_length = 548;
	claim(1400, 576);
	fake_world_run(&fake, ROUND_TRIP);
	cr_assert_eq(path.found_mtu, 576);
	claim_about(ip("2001:db8::2"), 1400, 1280);
	fake_world_run(&fake, ROUND_TRIP);
	cr_assert_eq(path.found_mtu, 1280);
}

Test(path_mtu, a_report_about_the_probe_needs_its_secret)
{
	enum {
		IDENTIFICATION = 4,
		UDP_CHECKSUM = 26,
		NONCE = 68
	};
	struct mtu_probe probe = { .tunneled = true, .length = 1400 };
	struct bytes real, guess;

	claim(1400, 576);
	probe.flow = PRESENT(prober.checks)->claim.flow;
	probe.nonce = prober.checks->secret << 16 | 0x100;
	path.mtu = 576;
	guess = real = packet_of(&probe);
	guess.data[IDENTIFICATION] ^= 1;
	cr_assert(!report_on(&guess, SHORTEST_QUOTE));
	guess = real;
	guess.data[NONCE] ^= 1;
	cr_assert(!report_on(&guess, 548));
	probe.nonce ^= 1 << 16;
	guess = packet_of(&probe);
	cr_assert_neq(memcmp(guess.data + UDP_CHECKSUM, real.data + UDP_CHECKSUM, 2), 0);
	cr_assert(!report_on(&guess, SHORTEST_QUOTE));
	cr_assert(report_on(&real, SHORTEST_QUOTE));
}

Test(path_mtu, answers_to_short_probes_alone_confirm_a_claim_even_under_loss)
{
	path.mtu = 1300;
	path.answers_tunneled = true;
	claim(1400, 1300);
	fake_world_run(&fake, 700 * MILLISECOND);
	cr_assert(path.found_mtu == 1300 && path.finding == MTU_CONFIRMED);
	path.loss_percent = 40;
	for (uint32_t i = 2; i < 20; i++) {
		fake_world_run(&fake, 10 * SECOND);
		claim(1400, 1300);
		fake_world_run(&fake, 2200 * MILLISECOND);
		cr_assert(path.findings == i && path.finding == MTU_CONFIRMED);
	}
}

Test(path_mtu, false_claims_about_short_packets_do_not_hide_a_true_one)
{
	path.mtu = 1300;
	path.quote_length = SHORTEST_QUOTE;
	path.answers_tunneled = true;
	keep_claiming(1000, 576, 100 * MILLISECOND);
	claim(1400, 1300);
	keep_claiming(1000, 576, SECOND);
	cr_assert_eq(path.found_mtu, 1300);
}

Test(path_mtu, toward_a_silent_rloc_only_claims_that_go_on_are_believed)
{
	keep_claiming(1400, 1300, 500 * MILLISECOND);
	fake_world_run(&fake, MINUTE);
	cr_assert_eq(path.findings, 0);
	path.mtu = 1300;
	keep_claiming(1400, 1300, 2200 * MILLISECOND);
	cr_assert(path.found_mtu == 1300 && path.finding == MTU_UNCONFIRMED);

	/* Our data fits now, so the router has ICMP messages to spare for the probe. */
	path.quote_length = SHORTEST_QUOTE;
	fake_world_run(&fake, SECOND);
	cr_assert(path.found_mtu == 1300 && path.finding == MTU_CONFIRMED);
}

Test(path_mtu, a_late_answer_withdraws_what_was_believed)
{
	keep_claiming(1400, 576, 2200 * MILLISECOND);
	cr_assert_eq(path.found_mtu, 576);
	path.answers_tunneled = true;
	fake_world_run(&fake, 200 * MILLISECOND);
	cr_assert_eq(path.finding, MTU_WITHDRAWN);
}

Test(path_mtu, an_answer_on_the_control_port_refutes_a_claim)
{
	path.answers_plain = true;
	keep_claiming(1400, 576, 10 * SECOND);
	cr_assert_eq(path.findings, 0);
}

Test(path_mtu, one_member_does_not_answer_for_a_group)
{
	path.answers_plain = true;
	for (uint32_t i = 0; i < 22; i++) {
		claim_about(ip("ff05::1:1"), 1400, 1300);
		fake_world_run(&fake, 100 * MILLISECOND);
	}
	cr_assert_eq(path.found_mtu, 1300);
}

static bool is_data(const char *packet, struct quoted_inner *inner)
{
	struct bytes message = hex("0304 0000 00000514");
	const struct bytes quote = hex(packet);
	struct writer writer = writer_of(message.data, sizeof(message.data));
	struct too_big report;

	writer.length = message.length;
	write_bytes(&writer, quote.data, quote.length);
	patch_u16(&writer, 2, ip_checksum(message.data, writer.length));
	return !icmp_decode_too_big(reader_of(message.data, writer.length), FAMILY_IPV4, &report) &&
	       too_big_quotes_data(&report, inner);
}

#define OUTER_IP "45000578 00004000 3f110000 c0000201 c0000202"
#define OUTER OUTER_IP "c00110f5 05640000"
#define INNER_REST "00004000 0f110000 0a010002 e8010101"

Test(path_mtu, a_quote_must_have_our_headers_as_far_as_it_goes)
{
	struct sg stream = sg_of("10.1.0.2", "232.1.1.1");
	struct quoted_inner inner;

	stream.instance = 7;
	cr_assert(is_data(OUTER, &inner) && !inner.addresses.group.family);
	cr_assert(is_data(OUTER "08000000 00000700 45000554" INNER_REST, &inner));
	cr_assert_arr_eq(&inner.addresses, &stream, sizeof(stream));
	cr_assert(
		!is_data("45000578 00000000 3f110000 c0000201 c0000202 c00110f5 05640000", &inner));
	cr_assert(!is_data(OUTER_IP "bfff10f5 05640000", &inner));
	cr_assert(!is_data(OUTER_IP "c00110f5 05630000", &inner));
	cr_assert(!is_data(OUTER "40000000 00000000", &inner));
	cr_assert(!is_data(OUTER "00000000 00000000 45000553" INNER_REST, &inner));
	cr_assert(!is_data(OUTER "00000000 00000000 00000554" INNER_REST, &inner));
}
