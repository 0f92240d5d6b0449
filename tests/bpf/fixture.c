#include "tests/bpf/fixture.h"

#include <sched.h>
#include <unistd.h>

#include "os/links.h"

#include "maps/eids.h"
#include "maps/links.h"
#include "maps/settings.h"

#include <datapath.skel.h>

struct programs programs;

void put_element(int map, const void *key, const void *value)
{
	MUST(!bpf_map_update_elem(map, key, value, BPF_ANY));
}

struct prefix fixture_prefix(const char *text)
{
	struct prefix prefix;

	MUST(prefix_parse(text, &prefix));
	return prefix;
}

static void add_list(enum test_list id, struct adjacency_value adjacency)
{
	static const uint8_t our_mac[] = { 2, 0, 0, 0, 0, 1 },
			     next_hop_mac[] = { 2, 0, 0, 0, 0, 2 };
	const struct list_value list = { .first_copy = id,
					 .devmap = 1,
					 .copies = 1,
					 .mtu = 1464,
					 .xdp_mtu = 1464,
					 .xdp_burst = UINT16_MAX,
					 .room = adjacency.overhead,
					 .outer_family = adjacency.outer_family };

	adjacency.ifindex = LOOPBACK;
	memcpy(adjacency.destination_mac, next_hop_mac, sizeof(next_hop_mac));
	memcpy(adjacency.source_mac, our_mac, sizeof(our_mac));
	programs.copies[id] = (struct copy_value){ .ifindex = LOOPBACK,
						   .adjacency = (uint16_t)id,
						   .run_length = 1 };
	put_element(programs.map.outputs, &id, &adjacency);
	put_element(programs.map.lists, &id, &list);
}

static struct map_address mapped(const char *text)
{
	const struct address address = fixture_prefix(text).address;

	return map_address_of(&address);
}

static void add_site(void)
{
	static const char *const rlocs[] = { OWN_RLOCS };
	static const char *const prefixes[] = { SITE_PREFIXES };
	const struct link_value link = {
		.mac = { 2, 0, 0, 0, 0, 1 }, .vif = 1, .core = true, .ethernet = true
	};

	put_element(programs.map.links, &(uint32_t){ LOOPBACK }, &link);
	for (size_t i = 0; i < LENGTH_OF(rlocs); i++) {
		const struct map_address key = mapped(rlocs[i]);

		put_element(programs.map.own_rlocs, &key, &(bool){ true });
	}
	for (size_t i = 0; i < LENGTH_OF(prefixes); i++) {
		const struct prefix prefix = fixture_prefix(prefixes[i]);
		const struct prefix_key key = prefix_key_of(0, &prefix);

		put_element(programs.map.site_prefixes, &key, &(uint32_t){ 1 });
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

bool fixture_init(void)
{
	static const struct datapath_settings settings = { .mode = DATAPATH_XDP,
							   .host.transparent = true,
							   .max_streams = 32,
							   .max_eids = 16,
							   .max_lists = 16,
							   .max_copies = 4096,
							   .max_rlocs = 4 };
	struct netlink netlink = {};
	cpu_set_t one_cpu;
	int devmap;

	if (unshare(CLONE_NEWNET))
		return false;
	CPU_ZERO(&one_cpu);
	CPU_SET((size_t)sched_getcpu(), &one_cpu);
	MUST(!sched_setaffinity(0, sizeof(one_cpu), &one_cpu));
	MUST(!netlink_open(&netlink, NETLINK_ROUTE));
	MUST(!link_bring_up_silent(&netlink, LOOPBACK));
	netlink_close(&netlink);
	MUST(!programs_load(&programs, &settings, &(struct pins){}, false));
	devmap = bpf_map_create(BPF_MAP_TYPE_DEVMAP, NULL, 4, sizeof(struct bpf_devmap_val), 1,
				NULL);
	put_element(programs.map.shapes, &(uint32_t){ 1 }, &devmap);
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
	return true;
}

void add_transparent_host(void)
{
	const struct link_value link = { .mac = { 2, 0, 0, 0, 0, 1 },
					 .vif = 2,
					 .ethernet = true,
					 .transparent = true,
					 .link_local = true,
					 .keep_ttl = true };
	const struct prefix own = fixture_prefix("192.0.2.1/32"),
			    broadcast = fixture_prefix("192.0.2.255/32");
	const struct prefix_key own_key = prefix_key_of(0, &own),
				broadcast_key = prefix_key_of(0, &broadcast);
	const enum test_list id = TO_TRANSPARENT_HOST;
	struct list_value list;

	put_element(programs.map.links, &(uint32_t){ LOOPBACK | LINK_STACK }, &link);
	put_element(programs.map.site_prefixes, &own_key, &(uint32_t){ 2 });
	put_element(programs.map.broadcasts, &broadcast_key, &(bool){ true });
	add_list(id, (struct adjacency_value){ .kind = ADJACENCY_TRANSPARENT });
	MUST(!bpf_map_lookup_elem(programs.map.lists, &id, &list));
	list.to_host = true;
	put_element(programs.map.lists, &id, &list);
	put_element(programs.map.eids, &own_key,
		    &(struct eid_value){ .kind = EID_LOCAL, .lists = { id }, .keep_ttl = true });
	programs.settings->transparent_ifindex = LOOPBACK;
	programs.settings->link_local = programs.settings->unicast = true;
}

void add_stream(struct sg sg, struct stream_value value)
{
	const struct stream_key key = stream_key_of(&sg);

	put_element(programs.map.streams, &key, &value);
}

void add_right(const char *rloc, enum sender_right right, uint32_t instance, const char *addresses)
{
	const struct prefix prefix = fixture_prefix(addresses);
	const struct prefix_key plain = prefix_key_of(instance, &prefix);
	const struct sender_key key = {
		.bits = plain.bits - PREFIX_KEY_FIXED_BITS + SENDER_KEY_FIXED_BITS,
		.instance = instance,
		.right = right,
		.ipv6 = plain.ipv6,
		.rloc = mapped(rloc),
		.address = plain.address,
	};

	put_element(programs.map.senders, &key, &(struct sender_value){});
}

void put_prefix(int map, uint32_t instance, const char *text, const void *value)
{
	const struct prefix prefix = fixture_prefix(text);
	const struct prefix_key key = prefix_key_of(instance, &prefix);

	put_element(map, &key, value);
}

void remove_prefix(int map, uint32_t instance, const char *text)
{
	const struct prefix prefix = fixture_prefix(text);
	const struct prefix_key key = prefix_key_of(instance, &prefix);

	MUST(!bpf_map_delete_elem(map, &key));
}

int program_of(enum hook hook)
{
	const int hooks[] = { programs.program.tc, programs.program.xdp, programs.program.out,
			      programs.program.resume, programs.program.side };

	return hooks[hook];
}

int map_named(const char *name)
{
	const int map = bpf_object__find_map_fd_by_name(programs.skeleton->obj, name);

	MUST(map >= 0);
	return map;
}
