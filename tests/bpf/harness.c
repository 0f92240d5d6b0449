#include "tests/bpf/harness.h"

#include <sched.h>
#include <unistd.h>

#include "os/links.h"
#include "wire/ip.h"

#include "maps/eids.h"
#include "maps/links.h"
#include "maps/settings.h"

struct programs programs;

static void put(int map, const void *key, const void *value)
{
	cr_assert_eq(bpf_map_update_elem(map, key, value, BPF_ANY), 0);
}

static void add_list(enum test_list id, struct adjacency_value adjacency)
{
	const struct list_value list = { .first_copy = id,
					 .devmap = 1,
					 .copies = 1,
					 .mtu = 1464,
					 .xdp_mtu = 1464,
					 .xdp_burst = UINT16_MAX,
					 .room = adjacency.overhead,
					 .outer_family = adjacency.outer_family };

	adjacency.ifindex = LOOPBACK;
	memcpy(adjacency.destination_mac, hex(NEXT_HOP_MAC).data,
	       sizeof(adjacency.destination_mac));
	memcpy(adjacency.source_mac, hex(OUR_MAC).data, sizeof(adjacency.source_mac));
	programs.copies[id] = (struct copy_value){ .ifindex = LOOPBACK,
						   .adjacency = (uint16_t)id,
						   .run_length = 1 };
	put(programs.map.outputs, &id, &adjacency);
	put(programs.map.lists, &id, &list);
}

static struct map_address mapped(const char *text)
{
	const struct address address = ip(text);

	return map_address_of(&address);
}

static void add_site(void)
{
	static const char *const rlocs[] = { "192.0.2.1", "2001:db8::1", "192.0.2.21" };
	static const char *const prefixes[] = { "10.1.0.0/24", "fd00:1::/64" };
	const struct link_value link = {
		.mac = { 2, 0, 0, 0, 0, 1 }, .vif = 1, .core = true, .ethernet = true
	};

	put(programs.map.links, &(uint32_t){ LOOPBACK }, &link);
	for (size_t i = 0; i < LENGTH_OF(rlocs); i++) {
		const struct map_address key = mapped(rlocs[i]);

		put(programs.map.own_rlocs, &key, &(bool){ true });
	}
	for (size_t i = 0; i < LENGTH_OF(prefixes); i++) {
		const struct prefix prefix = net(prefixes[i]);
		const struct prefix_key key = prefix_key_of(0, &prefix);

		put(programs.map.site_prefixes, &key, &(uint32_t){ 1 });
	}
}

void set_miss_interval(uint32_t nanoseconds)
{
	*programs.settings = (struct settings_value){ .layout_version = MAP_LAYOUT_VERSION,
						      .detour_entry_ifindex = LOOPBACK,
						      .detour_exit_ifindex = LOOPBACK,
						      .miss_interval_ns = nanoseconds,
						      .forward_until_ns = UINT64_MAX,
						      .epochs = { .present = 1, .oldest = 1 } };
}

void harness_init(void)
{
	static const struct datapath_settings settings = { .mode = DATAPATH_XDP,
							   .host.transparent = true,
							   .max_streams = 16,
							   .max_lists = 16,
							   .max_copies = 4096,
							   .max_rlocs = 4 };
	struct netlink netlink = {};
	cpu_set_t one_cpu;
	int devmap;

	if (unshare(CLONE_NEWNET))
		cr_skip_test("this needs root");
	CPU_ZERO(&one_cpu);
	CPU_SET((size_t)sched_getcpu(), &one_cpu);
	cr_assert_eq(sched_setaffinity(0, sizeof(one_cpu), &one_cpu), 0);
	cr_assert(!netlink_open(&netlink, NETLINK_ROUTE));
	cr_assert(!link_bring_up_silent(&netlink, LOOPBACK));
	netlink_close(&netlink);
	cr_assert_eq(programs_load(&programs, &settings, &(struct pins){}, false), 0);
	devmap = bpf_map_create(BPF_MAP_TYPE_DEVMAP, NULL, 4, sizeof(struct bpf_devmap_val), 1,
				NULL);
	put(programs.map.shapes, &(uint32_t){ 1 }, &devmap);
	close(devmap);
	set_miss_interval(1);
	add_site();
	/* The address sum is c000 + 0201 + c000 + 0202, with the carry added back. */
	add_list(TO_IPV4_RLOC, (struct adjacency_value){ .kind = ADJACENCY_RLOC,
							 .rloc = mapped("192.0.2.2"),
							 .source = mapped("192.0.2.1"),
							 .address_sum = htobe16(0x8404),
							 .outer_family = OUTER_IPV4,
							 .overhead = ENCAP_OVERHEAD_IPV4 });
	add_list(TO_IPV6_RLOC, (struct adjacency_value){ .kind = ADJACENCY_RLOC,
							 .rloc = mapped("2001:db8::2"),
							 .source = mapped("2001:db8::1"),
							 .outer_family = OUTER_IPV6,
							 .overhead = ENCAP_OVERHEAD_IPV6 });
	add_list(TO_SITE, (struct adjacency_value){ .kind = ADJACENCY_SITE_LINK });
}

void add_transparent_host(void)
{
	const struct link_value link = { .mac = { 2, 0, 0, 0, 0, 1 },
					 .vif = 2,
					 .ethernet = true,
					 .transparent = true,
					 .link_local = true,
					 .keep_ttl = true };
	const struct prefix own = net("192.0.2.1/32"), broadcast = net("192.0.2.255/32");
	const struct prefix_key own_key = prefix_key_of(0, &own),
				broadcast_key = prefix_key_of(0, &broadcast);
	const enum test_list id = TO_TRANSPARENT_HOST;
	struct list_value list;

	put(programs.map.links, &(uint32_t){ LOOPBACK | LINK_STACK }, &link);
	put(programs.map.site_prefixes, &own_key, &(uint32_t){ 2 });
	put(programs.map.broadcasts, &broadcast_key, &(bool){ true });
	add_list(id, (struct adjacency_value){ .kind = ADJACENCY_TRANSPARENT });
	cr_assert_eq(bpf_map_lookup_elem(programs.map.lists, &id, &list), 0);
	list.to_host = true;
	put(programs.map.lists, &id, &list);
	put(programs.map.eids, &own_key,
	    &(struct eid_value){ .kind = EID_LOCAL, .lists = { id }, .keep_ttl = true });
	programs.settings->transparent_ifindex = LOOPBACK;
	programs.settings->link_local = programs.settings->unicast = true;
}

void harness_clear(void)
{
	programs_unload(&programs);
}

void add_stream(struct sg sg, struct stream_value value)
{
	const struct stream_key key = stream_key_of(&sg);

	put(programs.map.streams, &key, &value);
}

struct outcome run(enum hook hook, struct bytes frame)
{
	struct outcome outcome = {};
	struct bpf_test_run_opts options = {
		.sz = OPTIONS_UP_TO(struct bpf_test_run_opts, batch_size),
		.data_in = frame.data,
		.data_out = outcome.frame.data,
		.data_size_in = (uint32_t)frame.length,
		.data_size_out = sizeof(outcome.frame.data),
	};
	const int hooks[] = { programs.program.tc, programs.program.xdp, programs.program.out,
			      programs.program.resume, programs.program.side };

	cr_assert_eq(bpf_prog_test_run_opts(hooks[hook], &options), 0);
	outcome.verdict = (int)options.retval;
	outcome.frame.length = options.data_size_out;
	return outcome;
}

uint64_t reason_count(enum reason reason)
{
	uint64_t count;

	programs_sum(&programs, programs.map.reasons, &reason, &count, sizeof(count));
	return count;
}

void mend_ipv4(struct bytes *frame, size_t offset)
{
	struct writer header = { .start = frame->data + offset,
				 .length = (size_t)(frame->data[offset] & 0xf) * 4 };

	patch_u16(&header, 10, 0);
	patch_u16(&header, 10, ip_checksum(header.start, header.length));
}
