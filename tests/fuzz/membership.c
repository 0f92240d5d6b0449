/*
 * IGMP and MLD into a router. The input is messages, each after a byte of length and one of delay.
 */
#include <netinet/in.h>

#include "membership/router.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"

static void check_query(UNUSED struct router *router, const struct gmp_query *query)
{
	uint8_t buffer[GMP_QUERY_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	gmp_encode_query(&writer, query);
	REQUIRE(!writer.failed);
}

static void check_interest(UNUSED struct router *router, const struct address *group,
			   const struct address *source, UNUSED enum interest interest,
			   UNUSED struct instant now)
{
	REQUIRE(address_is_routable_group(group));
	REQUIRE((source->family || !address_is_ssm_group(group)));
}

static void ignore_host(UNUSED struct router *router, UNUSED const struct address *group,
			UNUSED bool member)
{
}

/* The message gets a right header and checksum, which the fuzzer would rarely hit on. */
static void receive(struct router *router, struct reader body, struct instant now)
{
	const bool mld = router->family == FAMILY_IPV6;
	const struct address sender = { .family = router->family, .bytes = { 0xfe, 0x80 } };
	const struct ip_header ip = { .source = sender,
				      .destination = sender,
				      .protocol = mld ? IPPROTO_ICMPV6 : IPPROTO_IGMP,
				      .ttl = 1 };
	const size_t start = ip_header_length(router->family);
	uint8_t packet[512];
	struct writer writer = writer_of(packet, sizeof(packet));

	ip_encode(&writer, &ip, body.left);
	write_bytes(&writer, body.next, body.left);
	patch_u16(&writer, start + 2, 0);
	patch_u16(&writer, start + 2,
		  mld ? ip_payload_checksum(&ip, packet + start, body.left)
		      : ip_checksum(packet + start, body.left));
	router_receive(router, reader_of(packet, writer.length), body.left % 2, now);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct membership_settings settings = { .igmp_version = 3,
							     .mld_version = 2,
							     .robustness = 2,
							     .query_interval = 125 * SECOND,
							     .query_response = 10 * SECOND,
							     .startup_response = SECOND,
							     .last_member_interval = SECOND,
							     .max_groups = 8,
							     .max_sources = 80,
							     .fast_leave = true,
							     .max_claims = 40 };
	static const struct router_ops ops = { .send_query = check_query,
					       .interest = check_interest,
					       .host_member = ignore_host };

	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
		struct reader input = reader_of(data, size);
		struct fake_world fake;
		struct router router;

		fake_world_init(&fake, 1);
		router_init(&router, &fake.world, &ops, &settings, "eth0", family);
		router_start(&router, &(struct address){ .family = family, .bytes = { 0xff } },
			     fake.now);
		router_receive(&router, input, false, fake.now);
		while (input.left) {
			const size_t length = read_u8(&input);

			fake_world_run(&fake, read_u8(&input) * SECOND / 4);
			receive(&router, read_slice(&input, length), fake.now);
		}
		router_stop(&router, fake.now);
		REQUIRE(!router.groups);
		REQUIRE(!router.source_count);
		REQUIRE(!router.claim_count);
	}
	return 0;
}
