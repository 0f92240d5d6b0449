/*
 * PIM into an xTR. The input is messages, each after a byte of length and one of delay and sender.
 */
#include "pim/pim.h"
#include "config/config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"

static const char configuration[] =
	"[map-server 192.0.2.100]\nkey = secret\n[interface a]\npim = yes\n"
	"[rp 10.1.0.5]\ngroups = 239.1.0.0/16\n[rp 10.1.9.9]\n[pim]\nmax-sources = 16\nmax-neighbors = 3";

static void check_message(UNUSED struct pim *pim, UNUSED const struct pim_link *link,
			  const struct path *path, struct reader bytes)
{
	struct pim_message message;

	REQUIRE(!pim_decode(
		&(struct ip_header){ .source = path->local, .destination = path->remote.address },
		bytes, &message));
}

static struct pim_route find_route(UNUSED struct pim *pim, const struct address *to)
{
	return (struct pim_route){ .vif = 1,
				   .next_hop = { .family = FAMILY_IPV4, .bytes = { 10, 1, 0, 1 } },
				   .connected = !to->bytes[2],
				   .local = to->bytes[3] == 5 };
}

static void check_packet(UNUSED struct pim *pim, const struct sg *sg, uint32_t vif,
			 struct reader packet, UNUSED struct instant now)
{
	REQUIRE(vif);
	REQUIRE(packet.left);
	REQUIRE(address_is_routable_group(&sg->group));
}

/* The message gets a right checksum, which the fuzzer would rarely hit on. */
static void receive(struct pim *pim, uint8_t sender, struct reader body, struct instant now)
{
	const bool unicast = body.left && (body.next[0] + 15) % 16 < PIM_REGISTER_STOP;
	const struct ip_header ip = {
		.source = { .family = FAMILY_IPV4, .bytes = { 10, 1, 0, sender } },
		.destination = unicast ? (struct address){ .family = FAMILY_IPV4,
							   .bytes = { 10, 1, 0, 5 } }
				       : pim_all_routers(FAMILY_IPV4)
	};
	uint8_t packet[256] = {};
	struct writer writer = writer_of(packet, sizeof(packet));

	write_bytes(&writer, body.next, body.left);
	patch_u16(&writer, 2, 0);
	if (body.left >= 8)
		pim_write_checksum(&writer, &ip.source, &ip.destination);
	pim_receive(pim, 1, &ip, reader_of(packet, writer.length), now);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct pim_ops ops = { .send = check_message,
					    .route = find_route,
					    .forward = check_packet };
	static struct config config;
	struct site_prefix prefix = {
		.eid = { .instance = 0,
			 .prefix = { .address = { .family = FAMILY_IPV4, .bytes = { 10, 1 } },
				     .length = 16 } },
		.vif = 1
	};
	struct forwarding_observer observer = { .route_changed = ignore_route };
	struct traffic traffic = { .packets = count_nothing, .write_route = write_nothing };
	struct reader input = reader_of(data, size);
	struct fake_world fake;
	struct xtr xtr;
	struct pim pim;
	struct lan lan;

	if (!config.roles)
		REQUIRE(config_parse((const uint8_t *)configuration, strlen(configuration), "",
				     &config, &(struct config_error){}));
	fake_world_init(&fake, 1);
	xtr_init(&xtr, &(struct identity){ .world = &fake.world, .settings = &config.xtr },
		 &observer, &traffic);
	xtr_set_prefixes(&xtr, &(site_prefix_list_t){ .items = &prefix, .count = 1 }, fake.now);
	pim_init(&pim, &xtr, &config.pim, &ops);
	lan_init(&lan, &xtr, &pim, &fake_lan_ops);
	lan.links.by_vif[0].pim[0] = (struct pim_interface){
		.name = "a", .address = { .family = FAMILY_IPV4, .bytes = { 10, 1, 0, 5 } }
	};
	lan_update(&lan, fake.now);
	pim_decode(&(struct ip_header){ .source = { .family = FAMILY_IPV6 },
					.destination = { .family = FAMILY_IPV6 } },
		   input, &(struct pim_message){});
	while (input.left) {
		const size_t length = read_u8(&input);
		const uint8_t choice = read_u8(&input);

		fake_world_run(&fake, choice / 8 * SECOND);
		receive(&pim, choice % 8, read_slice(&input, length), fake.now);
	}
	lan_clear(&lan, fake.now);
	REQUIRE(!pim.trees);
	xtr_clear(&xtr);
	REQUIRE(schedule_deadline(&fake.world.schedule).microseconds == NEVER.microseconds);
	return 0;
}
