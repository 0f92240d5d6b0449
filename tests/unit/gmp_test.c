#include "tests/support/bytes.h"
#include "wire/gmp.h"

static struct gmp_message decode_captured(const char *name, uint32_t number)
{
	static struct frame frame;
	struct gmp_message message;

	cr_assert(capture_frame(name, number, &frame));
	for (size_t length = 0; length < 28; length++)
		cr_assert_neq(gmp_decode(reader_of(frame_ip_packet(&frame).next, length), &message),
			      WIRE_OK);
	cr_assert_eq(gmp_decode(frame_ip_packet(&frame), &message), WIRE_OK);
	return message;
}

static void assert_encodes_as(const struct gmp_query *query, const char *bytes)
{
	uint8_t buffer[GMP_QUERY_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	gmp_encode_query(&writer, query);
	assert_bytes(reader_of(buffer, writer.length), bytes);
}

Test(gmp, our_queries_are_frrs_to_the_byte)
{
	const struct address source = ip("203.0.113.10");
	struct gmp_query query = { .version = GMP_V3,
				   .group = ip("0.0.0.0"),
				   .sources = {},
				   .max_response = 10 * SECOND,
				   .interval = 125 * SECOND,
				   .robustness = 2,
				   .suppress = true };

	assert_encodes_as(&query, "1164 e41e 00000000 0a7d 0000");
	query = (struct gmp_query){
		.version = GMP_V3,
		.group = ip("232.1.1.1"),
		.sources = { .family = FAMILY_IPV4, .bytes = source.bytes, .count = 1 },
		.max_response = SECOND,
		.interval = 125 * SECOND,
		.robustness = 2
	};
	assert_encodes_as(&query, "110a c769 e8010101 027d 0001 cb00710a");
}

Test(gmp, older_queries_are_eight_bytes)
{
	assert_encodes_as(&(struct gmp_query){ .version = GMP_V1,
					       .group = ip("0.0.0.0"),
					       .sources = {},
					       .max_response = 10 * SECOND },
			  "1100 eeff 00000000");
	assert_encodes_as(&(struct gmp_query){ .version = GMP_V2,
					       .group = ip("0.0.0.0"),
					       .sources = {},
					       .max_response = 20 * SECOND },
			  "11c8 ee37 00000000");
	assert_encodes_as(&(struct gmp_query){ .version = GMP_V2,
					       .group = ip("ff05::1"),
					       .sources = {},
					       .max_response = SECOND },
			  "8200 0000 03e8 0000 ff050000000000000000000000000001");
}

/* RFC 3810 §5.1.3: 65,536 ms is (0x1000 | 0) << (1 + 3). §5.1.9: 256 s is (0x10 | 0) << (1 + 3). */
Test(gmp, long_times_are_floating_point)
{
	assert_encodes_as(&(struct gmp_query){ .version = GMP_V3,
					       .group = ip("::"),
					       .sources = {},
					       .max_response = 65536 * MILLISECOND,
					       .interval = 256 * SECOND,
					       .robustness = 2 },
			  "8200 0000 9000 0000 00000000000000000000000000000000 02 90 0000");
}

Test(gmp, captured_queries)
{
	const struct address source = ip("203.0.113.10");
	struct gmp_message message = decode_captured("frr/igmp-query-group-source", 1);
	const struct address listed = gmp_source(&message.query.sources, 0);

	cr_expect(message.query.sources.count == 1);
	cr_expect(address_equal(&listed, &source));
	cr_expect(message.query.robustness == 2);
	cr_expect(message.query.interval == 125 * SECOND);
	cr_expect_eq(decode_captured("routers/igmpv3-queries", 2).query.max_response,
		     3072 * SECOND);
	cr_expect(decode_captured("frr/igmp-query-general", 1).query.suppress);
	cr_expect_eq(decode_captured("routers/IGMP_V1", 1).version, GMP_V1);
	cr_expect_eq(decode_captured("routers/IGMP_V2", 1).version, GMP_V2);
}

Test(gmp, bad_packets_have_names)
{
	const struct bytes damaged =
		hex("4500001c 00000000 0102c1ce 00000000 ef090909 1600f1ed ef090909");
	const struct bytes ten_byte_query =
		hex("4500001e 00000000 0102c1cc 00000000 ef090909 1164ee9b 00000000 0000");
	struct gmp_message message;

	cr_expect_eq(gmp_decode(reader_over(&damaged), &message), WIRE_BAD_CHECKSUM);
	cr_expect_eq(gmp_decode(reader_over(&ten_byte_query), &message), WIRE_TRUNCATED);
}
