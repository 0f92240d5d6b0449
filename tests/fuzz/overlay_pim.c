/*
 * An encapsulated Join/Prune with attributes, into a root ITR. The same bytes also serve as its
 * saved joins.
 */
#include "overlay_pim/overlay_pim.h"
#include "config/config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/fake_world.h"

#define IP_OFFSET 8
#define PIM_OFFSET 28

static const char configuration[] =
	"[map-server 192.0.2.100]\nkey = secret\n[interface a]\n"
	"[overlay-pim]\naccept-from = 0.0.0.0/0, ::/0\nmax-copies = 2\nmax-groups = 8";

/* This makes the length and the checksums right, which the fuzzer would rarely hit on. */
static void mend(uint8_t *bytes, size_t size)
{
	struct writer ip = writer_of(bytes + IP_OFFSET, PIM_OFFSET - IP_OFFSET);
	struct writer pim = writer_of(bytes + PIM_OFFSET, size - PIM_OFFSET);

	ip.length = ip.capacity;
	pim.length = pim.capacity;
	patch_u16(&ip, 2, size - IP_OFFSET);
	patch_u16(&ip, 10, 0);
	patch_u16(&ip, 10, ip_checksum(ip.start, ip.length));
	patch_u16(&pim, 2, 0);
	patch_u16(&pim, 2, ip_checksum(pim.start, pim.length));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	struct site_prefix prefix = {
		.eid = { .instance = 0,
			 .prefix = { .address = { .family = FAMILY_IPV4, .bytes = { 10, 1 } },
				     .length = 16 } },
		.vif = 1
	};
	struct address rloc = { .family = FAMILY_IPV4, .bytes = { 192, 0, 2, 1 } };
	uint8_t *bytes = memcpy(allocate(size, 1), data, size);
	struct forwarding_observer observer = { .route_changed = ignore_route };
	struct reader saved = reader_of(data, size), key = read_slice(&saved, 16);
	struct transport transport = { .send = require_lisp_message };
	struct tunneled packet;
	struct fake_world fake;
	struct overlay_pim overlay_pim;
	struct xtr xtr;

	if (!config.roles)
		REQUIRE(config_parse((const uint8_t *)configuration, strlen(configuration), "",
				     &config, &(struct config_error){}));
	fake_world_init(&fake, 1);
	xtr_init(&xtr,
		 &(struct identity){
			 .world = &fake.world, .settings = &config.xtr, .transport = &transport },
		 &observer, &(struct traffic){});
	overlay_pim_init(&overlay_pim, &xtr, &config.overlay_pim, &config.pim);
	xtr_set_prefixes(&xtr, &(site_prefix_list_t){ .items = &prefix, .count = 1 }, fake.now);
	xtr_set_rlocs(&xtr, &(address_list_t){ .items = &rloc, .count = 1 }, fake.now);
	oifs_restore(&overlay_pim, key, saved, fake.now);
	if (size >= PIM_OFFSET + 4)
		mend(bytes, size);
	if (tunnel_decode_ecm_of_pim(reader_of(data, size), &packet) ||
	    !tunnel_decode(reader_of(bytes, size), &packet))
		overlay_pim_receive(&overlay_pim, &rloc, &packet, fake.now);
	fake_world_run(&fake, MILLISECOND);
	TABLE_FOR_EACH(list, overlay_pim.oif_lists)
		REQUIRE(list->copies <= config.overlay_pim.max_copies);
	overlay_pim_clear(&overlay_pim);
	xtr_clear(&xtr);
	REQUIRE(schedule_deadline(&fake.world.schedule).microseconds == NEVER.microseconds);
	free(bytes);
	return 0;
}
