/*
 * Expected bytes are laid out from RFC 9301 §5 and RFC 8060,
 * with MACs and checksums from Python.
 */
#include "tests/support/bytes.h"
#include "tests/support/fake_world.h"
#include "wire/icmp.h"
#include "wire/message.h"

#define MULTICAST_INFO "4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 e8010101"

static const char receiver_register[] =
	"3a000401 0000000000000065 00 02 0010 1336c47d48bce64d5983b42c04ef78b2"
	"00000003 01 20 1000 0000" MULTICAST_INFO
	"01 64 01 64 0005 4003 0000 0d00 000a 000000 80 0001 c0000202"
	"02000000000000000000000000000000 0000000000000000";

static const char encapsulated_request[] =
	"80000000 4500004e 00000000 4011 879a 0a010002 e8010101 10f6 10f6 003a ac11"
	"10000001 0102030405060708 0000 0001 c0000201 00 20" MULTICAST_INFO;

static const struct auth_key key = { .id = 0, .algorithm = AUTH_HMAC_SHA256, .secret = "secret" };
static struct builder builder;
static struct record record, decoded;

Test(message, a_receivers_register_is_as_8378bis_orders)
{
	const struct eid eid = entry_of("10.1.0.2", "232.1.1.1");
	const struct address rloc = ip("192.0.2.2");

	record_init(&record, &eid, 3);
	record.authoritative = true;
	record.rlocs[record.rloc_count++] = rloc_of(&rloc);
	record.rlocs[0].local = true;
	builder_start(&builder,
		      &(struct message_head){ .type = MAP_REGISTER,
					      .flags = REGISTER_PROXY_REPLY | REGISTER_MERGE,
					      .nonce = 0x65,
					      .key = &key,
					      .xtr_id = &(struct xtr_id){ { 2 } } });
	cr_assert(builder_add(&builder, &record));
	assert_bytes(builder_finish(&builder), receiver_register);
}

Test(message, a_request_goes_from_source_to_group_in_an_ecm)
{
	const struct eid eid = entry_of("10.1.0.2", "232.1.1.1");
	struct address rloc = ip("192.0.2.1");
	uint8_t buffer[256];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	request_encode(
		&writer,
		&(struct request){ .nonce = 0x0102030405060708,
				   .itr_rlocs = &(address_list_t){ .items = &rloc, .count = 1 },
				   .eids = &eid,
				   .eid_count = 1 },
		DIALECT_STANDARD, &(struct ecm_options){});
	assert_bytes(reader_of(buffer, writer.length), encapsulated_request);
}

Test(message, any_changed_bit_breaks_the_mac)
{
	struct bytes bytes = hex(receiver_register);
	struct message message;

	cr_assert(!message_decode(reader_over(&bytes), &message));
	cr_assert(message_is_signed_by(&message, &key));
	for (size_t bit = 0; bit < bytes.length * 8; bit++) {
		bytes.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
		cr_assert(message_decode(reader_over(&bytes), &message) ||
				  !message_is_signed_by(&message, &key),
			  "bit %zu", bit);
		bytes.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
	}
}

Test(message, each_algorithm_signs_as_rfc_9301_says)
{
	static const struct {
		enum message_type type;
		enum auth_algorithm algorithm;
		const char *bytes;
	} cases[] = {
		{ MAP_REGISTER, AUTH_HMAC_SHA1,
		  "30000000 0000000000000065 07 01 000c acd60367aeb992bb01c95a70" },
		{ MAP_REGISTER, AUTH_HMAC_SHA256_HKDF,
		  "30000000 0000000000000065 07 03 0010 c6cd759c7fb86852a0e240469f506a41" },
		{ MAP_NOTIFY, AUTH_HMAC_SHA256_HKDF,
		  "40000000 0000000000000065 07 03 0010 d00c23dab4b7c9e2a276267dfcf7d475" },
		{ MAP_NOTIFY_ACK, AUTH_HMAC_SHA256_HKDF,
		  "50000000 0000000000000065 07 03 0010 ef8a2594861d1ceb3a4abf0f051738bb" },
	};
	struct message message;

	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		const struct auth_key signer = { .id = 7,
						 .algorithm = cases[i].algorithm,
						 .secret = "secret" };

		builder_start(&builder, &(struct message_head){ .type = cases[i].type,
								.flags = 0,
								.nonce = 0x65,
								.key = &signer });
		cr_assert_eq(message_decode(builder_finish(&builder), &message), WIRE_OK);
		assert_bytes(message.whole, cases[i].bytes);
		cr_assert(message_is_signed_by(&message, &signer));
		cr_assert_not(message_is_signed_by(
			&message, &(struct auth_key){ .id = 7,
						      .algorithm = AUTH_HMAC_SHA256,
						      .secret = "secret" }));
	}
}

Test(message, lcafs_nest_no_deeper_than_a_list_in_a_list)
{
	const struct bytes deep =
		hex("20000001 0000000000000000 00000001 01 20 0000 0000" MULTICAST_INFO
		    "01640164 0001 4003 0000 0100 001a 4003 0000 0100 0012"
		    "4003 0000 0d00 000a 000000 80 0001 c0000202");
	struct message message;

	cr_assert_eq(message_decode(reader_over(&deep), &message), WIRE_OK);
	cr_assert(message_next_record(&message, &message.records, &decoded));
	cr_assert(!decoded.rloc_count);
}

Test(message, a_short_mac_is_no_mac)
{
	const struct bytes none = hex("38000000 0000000000000001 00 02 0000");
	struct message message;

	cr_assert_eq(message_decode(reader_over(&none), &message), WIRE_OK);
	cr_assert_not(message_is_signed_by(&message, &key));
}

/* Each truncation has memory of its own, so that the sanitizer sees a read past the end. */
static void assert_every_truncation_fails(struct reader whole)
{
	struct message message;

	for (size_t length = 0; length < whole.left; length++) {
		uint8_t *copy = memcpy(allocate(length, 1), whole.next, length);

		cr_assert_neq(message_decode(reader_of(copy, length), &message), WIRE_OK,
			      "%zu bytes", length);
		free(copy);
	}
}

Test(message, bad_values_have_names)
{
	static const struct {
		const char *bytes;
		enum wire_result result;
	} cases[] = {
		{ "70000000 0000000000000000", WIRE_UNKNOWN_TYPE },
		{ "20000001 0000000000000000 00000001 00 21 0000 0000 0001 0a000000",
		  WIRE_BAD_VALUE },
		{ "20000001 0000000000000000 00000001 00 30 0000 0000 0006 020000000001",
		  WIRE_UNKNOWN_ADDRESS },
		{ "20000001 0000000000000000 00000001 00 20 0000 0000 4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 0a010003",
		  WIRE_BAD_VALUE },
		/* What is unknown inside an AFI List is skipped. */
		{ "20000001 0000000000000000 00000001 01 20 0000 0000" MULTICAST_INFO
		  "01640164 0001 4003 0000 0100 0008 4003 0000 0100 0000",
		  WIRE_OK },
	};
	struct bytes bytes = hex(encapsulated_request);
	struct message message;

	assert_every_truncation_fails(reader_over(&bytes));
	bytes.data[bytes.length - 1] ^= 1;
	cr_expect_eq(message_decode(reader_over(&bytes), &message), WIRE_BAD_CHECKSUM);
	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		bytes = hex(cases[i].bytes);
		cr_expect_eq(message_decode(reader_over(&bytes), &message), cases[i].result,
			     "case %zu", i);
	}
}

static struct address random_address(struct fake_world *fake, enum family family, uint8_t first)
{
	struct address address = { .family = family, .bytes = { first } };

	for (size_t i = 1; i < family_bytes(family); i++)
		address.bytes[i] = (uint8_t)fake_world_below(fake, 256);
	return address;
}

static void random_record(struct fake_world *fake, uint32_t rloc_count)
{
	const enum family family = FAMILY_IPV4 + fake_world_below(fake, 2);
	const struct address source = random_address(fake, family, 10);
	const struct address group =
		random_address(fake, family, family == FAMILY_IPV6 ? 0xff : 232);
	struct eid eid = { .instance = fake_world_below(fake, 3),
			   .prefix = prefix_of(&source,
					       fake_world_below(fake, family_bits(family) + 1)) };

	if (rloc_count > 255 || fake_world_below(fake, 2))
		eid.group = prefix_of(&group, 8 + fake_world_below(fake, family_bits(family) - 7));
	record_init(&record, &eid, fake_world_below(fake, 1000));
	while (record.rloc_count < rloc_count) {
		const struct address rloc =
			random_address(fake, FAMILY_IPV4 + fake_world_below(fake, 2), 32);

		record.rlocs[record.rloc_count++] = rloc_of(&rloc);
	}
}

Test(message, records_survive_the_round_trip_and_no_truncation_does)
{
	struct fake_world fake;
	struct message message;

	fake_world_init(&fake, 3);
	for (uint32_t round = 0; round < 200; round++) {
		random_record(&fake, round ? fake_world_below(&fake, 5) : RECORD_RLOCS_MAX);
		builder_start(&builder, &(struct message_head){ .type = MAP_NOTIFY,
								.key = &key,
								.preferred_length = 548,
								.dialect = round % 2 });
		cr_assert(builder_add(&builder, &record));
		cr_assert_eq(message_decode(builder_finish(&builder), &message), WIRE_OK);
		cr_assert(message_next_record(&message, &message.records, &decoded));
		cr_assert_arr_eq(&decoded.eid, &record.eid, sizeof(record.eid));
		cr_assert_eq(decoded.ttl_minutes, record.ttl_minutes);
		cr_assert_eq(decoded.rloc_count, record.rloc_count);
		for (uint32_t i = 0; i < record.rloc_count; i++)
			cr_assert(
				address_equal(&decoded.rlocs[i].address, &record.rlocs[i].address));
		if (round)
			assert_every_truncation_fails(message.whole);
	}
}

static enum wire_result decode_captured(const char *name, uint32_t number, struct message *message)
{
	static struct frame frame;
	struct reader payload;
	struct ip_header header;

	cr_assert(capture_frame(name, number, &frame));
	cr_assert_eq(ip_decode(frame_ip_packet(&frame), &header, &payload), WIRE_OK);
	read_skip(&payload, UDP_HEADER_LENGTH);
	return message_decode(payload, message);
}

static void assert_next_record(struct message *message, const char *eid, const char *rlocs)
{
	struct text list = { "" }, name;

	cr_assert(message_next_record(message, &message->records, &decoded));
	for (uint32_t i = 0; i < decoded.rloc_count; i++)
		list = text_format("%s%s%s", list.text, i ? " " : "",
				   address_text(&decoded.rlocs[i].address).text);
	name = eid_text(&decoded.eid);
	cr_assert_str_eq(name.text, eid);
	cr_assert_str_eq(list.text, rlocs);
}

Test(message, lispers_net_is_understood)
{
	struct message message;

	cr_assert_eq(decode_captured("lispers/01-static-merge-sha256", 4, &message), WIRE_OK);
	cr_assert(message_is_signed_by(&message, &(struct auth_key){ .id = 0,
								     .algorithm = AUTH_HMAC_SHA256,
								     .secret = "receiver-key-a" }));
	cr_assert(message.flags & REGISTER_MERGE);
	cr_assert(!(message.flags & REGISTER_WANT_NOTIFY));
	assert_bytes(reader_of(message.xtr_id.bytes, 16), "0000000000000000f42e68682dfb5b1b");
	assert_next_record(&message, "(198.51.100.10/32, 233.252.0.1/32)", "192.0.2.21");
	assert_next_record(&message, "203.0.113.0/26", "192.0.2.21");

	cr_assert_eq(decode_captured("lispers/02-lookup-data-negative", 1, &message), WIRE_OK);
	cr_assert(message.type == MAP_REQUEST);
	cr_assert(message.inner.source_port == 42929);
	cr_assert(message.nonce == 0xcf224d2b66a3ed99);
	cr_assert_eq(decode_captured("lispers/02-lookup-data-negative", 2, &message), WIRE_OK);
	assert_next_record(&message, "(198.51.100.10/32, 233.252.0.1/32)", "192.0.2.21 192.0.2.22");
	cr_assert_eq(decode_captured("lispers/08-iid-star-g-sha256", 1, &message), WIRE_OK);
	assert_next_record(&message, "198.51.100.0/24 in instance 4100", "192.0.2.10");
	cr_assert_eq(decode_captured("lispers/08-iid-star-g-sha256", 4, &message), WIRE_OK);
	assert_next_record(&message, "(0.0.0.0/0, 233.252.0.2/32) in instance 4100", "192.0.2.21");
	cr_assert_eq(decode_captured("lispers/09-ipv6", 7, &message), WIRE_OK);
	assert_next_record(&message, "(2001:db8:5::10/128, ff0e::db8:0:1/128)", "192.0.2.22");
}

Test(message, a_third_partys_unicast_messages_are_understood)
{
	struct message message;

	cr_assert_eq(decode_captured("routers/lisp_eid_register", 1, &message), WIRE_OK);
	cr_assert(message.record_count == 2);
	cr_assert(message.auth.mac_length == 20);
	cr_assert_eq(decode_captured("routers/lisp_eid_notify", 1, &message), WIRE_OK);
	cr_assert(message.type == MAP_NOTIFY);
	cr_assert(message.record_count == 3);
}

Test(icmp, packet_too_big_names_the_rloc_and_the_mtu)
{
	const struct bytes message =
		hex("0200 0000 00000514 60000000 0010 11 40 20010db8000000000000000000000001"
		    "20010db8000000000000000000000002 c001 10f5");
	const struct address rloc = ip("2001:db8::2");
	struct too_big report;

	cr_assert_eq(icmp_decode_too_big(reader_over(&message), FAMILY_IPV6, &report), WIRE_OK);
	cr_assert(report.mtu == 1300);
	cr_assert(report.destination_port == 4341);
	cr_assert(address_equal(&report.destination, &rloc));
	cr_assert_eq(icmp_decode_too_big(reader_of(message.data, message.length - 1), FAMILY_IPV6,
					 &report),
		     WIRE_TRUNCATED);
	cr_assert_eq(icmp_decode_too_big(reader_over(&message), FAMILY_IPV4, &report),
		     WIRE_UNKNOWN_TYPE);
}
