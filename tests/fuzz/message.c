/*
 * LISP control messages, into a Map-Server and an xTR. Each is signed first, to get past the MAC.
 */
#include "config/config.h"
#include "federation/federation.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"
#include "xtr/receive.h"
#include "xtr/xtr.h"

static const char settings[] =
	"[node]\nroles = xtr, map-server\n[interface a]\n[map-server 192.0.2.100]\nkey = secret\n"
	"[site all]\nkey = secret\neid-prefix = 0.0.0.0/0, ::/0\n[mapping]\nforwarders = 192.0.2.100\n"
	"[authority all]\neid-prefix = 10.0.0.0/8\n[delegation some]\neid-prefix = 10.9.0.0/16\nto = 192.0.2.9\n";

static void act_on(const struct message *message, const struct config *config)
{
	static struct federation federation;
	static struct server server;
	static struct xtr xtr;
	struct transport transport = { .send = require_lisp_message };
	struct forwarding_observer observer = { .route_changed = ignore_route };
	struct traffic traffic = { .packets = count_nothing, .write_route = write_nothing };
	struct path path = { .remote = { .address = config->xtr.servers.items[0].address,
					 .port = LISP_CONTROL_PORT },
			     .local = config->xtr.servers.items[0].address };
	struct site_prefix everything = { .eid.prefix.address.family = FAMILY_IPV4, .vif = 1 };
	struct fake_world fake;

	fake_world_init(&fake, 1);
	memset(&server, 0, sizeof(server));
	server_init(&server, &fake.world, &config->mapping, &transport, 1);
	federation_init(&federation, &server, &config->ddt);
	xtr_init(&xtr,
		 &(struct identity){
			 .world = &fake.world, .settings = &config->xtr, .transport = &transport },
		 &observer, &traffic);
	xtr_set_prefixes(&xtr, &(site_prefix_list_t){ .items = &everything, .count = 1 }, fake.now);
	xtr_set_rlocs(&xtr, &(address_list_t){ .items = &path.remote.address, .count = 1 },
		      fake.now);
	if (message_is_heartbeat(message))
		heartbeat_decode(message, &(struct heartbeat){});
	if (xtr_takes(&xtr, message, &path))
		xtr_receive(&xtr, message, &path, fake.now);
	else if (server_takes(message))
		federation_receive(&federation, message, &path, fake.now);
	fake_world_run(&fake, 2 * SECOND);
	xtr_clear(&xtr);
	federation_clear(&federation);
	server_clear(&server);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	uint8_t *bytes = memcpy(allocate(size, 1), data, size);
	const struct auth_key *key;
	struct config_error error;
	struct message message;

	if (!config.roles)
		REQUIRE(config_parse((const uint8_t *)settings, strlen(settings), "", &config,
				     &error));
	key = config.xtr.servers.items[0].keys.keys;
	if (message_decode(reader_of(bytes, size), &message) == WIRE_OK) {
		if (message.auth.mac_length == auth_mac_length(key, false))
			auth_sign(key, bytes, size, &message.auth);
		act_on(&message, &config);
	}
	free(bytes);
	return 0;
}
