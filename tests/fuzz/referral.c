/*
 * Map-Referrals into a resolver, and LISP-SEC's data in a Map-Reply, each as the answer to a
 * request.
 */
#include "config/config.h"
#include "federation/federation.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"
#include "wire/sec_reply.h"

static const char settings[] = "[node]\nroles = map-server\n[ddt]\nroot = 192.0.2.1\n";

static void check_sent(UNUSED struct transport *transport, UNUSED const struct path *path,
		       struct reader bytes)
{
	REQUIRE(message_decode(bytes, &(struct message){}) == WIRE_OK);
}

static struct address own_address(UNUSED struct transport *transport,
				  const struct address *destination)
{
	return *destination;
}

static void ignore_answer(UNUSED struct lookup *lookup, UNUSED const struct record *answer,
			  UNUSED struct instant now)
{
}

/*
 * The referral comes twice, so that the second may come from a node that the first has referred to.
 */
static void follow(struct message *referral, const struct config *config)
{
	static struct federation federation;
	static struct server server;
	const struct path path = { .remote = { .address = *config->ddt.roots.items,
					       .port = LISP_CONTROL_PORT } };
	struct transport transport = { .send = check_sent, .source_toward = own_address };
	struct trace trace = {};
	struct fake_world fake;
	struct lookup lookup;

	fake_world_init(&fake, 1);
	memset(&server, 0, sizeof(server));
	server_init(&server, &fake.world, &config->mapping, &transport, 1);
	federation_init(&federation, &server, &config->ddt);
	federation_look_up(&federation, &lookup,
			   &(struct eid){ .instance = 0,
					  .prefix = { .address = { .family = FAMILY_IPV4,
								   .bytes = { 10, 1, 0, 2 } },
						      .length = 32 } },
			   ignore_answer, &trace, fake.now);
	referral->nonce = lookup.key;
	for (int i = 0; i < 2; i++)
		REQUIRE(federation_takes_answer(&federation, referral, &path, fake.now));
	fake_world_run(&fake, 3 * SECOND);
	lookup_cancel(&lookup);
	trace_clear(&trace);
	federation_clear(&federation);
	server_clear(&server);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	struct message message;

	if (!config.roles)
		REQUIRE(config_parse((const uint8_t *)settings, strlen(settings), "", &config,
				     &(struct config_error){}));
	if (message_decode(reader_of(data, size), &message))
		return 0;
	if (message.type == MAP_REFERRAL)
		follow(&message, &config);
	else if (message.type == MAP_REPLY)
		REQUIRE(sec_check(&message, &(struct protection){ .otk = {},
								  .hmac = DIGEST_SHA256,
								  .kdf = DIGEST_SHA256 }));
	return 0;
}
