/* The saved state of both roles. The input is a key's length, the key, and its value. */
#include "mapping/snapshot.h"
#include "config/config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"
#include "xtr/saved.h"

static const char settings[] =
	"[node]\nroles = map-server\n[site all]\nkey = secret\neid-prefix = 0.0.0.0/0, ::/0\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	static struct server server;
	struct reader value = reader_of(data, size);
	const struct reader key = read_slice(&value, read_u8(&value));
	struct config_error error;
	struct fake_world fake;
	struct saved_link link;

	if (!config.roles)
		REQUIRE(config_parse((const uint8_t *)settings, strlen(settings), "", &config,
				     &error));
	fake_world_init(&fake, 1);
	memset(&server, 0, sizeof(server));
	server_init(&server, &fake.world, &config.mapping, NULL, 1);
	if (snapshot_restore_entry(&server, key, value, fake.now) == RESTORED)
		REQUIRE(server.registry.member_count);
	snapshot_restore_peer(&server, key, value);
	server_clear(&server);

	saved_stream_decode(key, value, &(struct saved_stream){});
	rloc_set_release(saved_list_decode(value, &(struct rloc_sets){}));
	while (saved_link_decode(&value, &link))
		REQUIRE(strlen(link.name) < sizeof(link.name));
	return 0;
}
