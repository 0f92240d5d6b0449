#include "datapath/programs.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/log.h"
#include "etr/sender_observer.h"

#include "maps/fragment_tails.h"
#include "maps/links.h"
#include "maps/output_counters.h"
#include "maps/site_prefixes.h"

#include <datapath.skel.h>
#include <xdp_vlan_aware.skel.h>

/* BPF_F_XDP_DEV_BOUND_ONLY, which Debian 12's headers lack. */
#define DEVICE_BOUND (1U << 6)

#define TAIL_LIFETIME (3 * SECOND)
#define BACKLOGS_SIZE (BACKLOGS * sizeof(struct backlog_value))

__attribute__((format(printf, 2, 0))) static int print_libbpf(enum libbpf_print_level level,
							      const char *format, va_list arguments)
{
	if (level == LIBBPF_DEBUG || !log_is_enabled(LOG_LEVEL_DEBUG))
		return 0;
	return vfprintf(stderr, format, arguments);
}

uint32_t adjacencies_needed(const struct datapath_settings *settings)
{
	return 2 * (settings->max_rlocs + 2 * LINKS_MAX);
}

/*
 * A map that is inherited must take a new name if its meaning changes. If the last daemon's map is
 * missing or does not fit, we make our own.
 */
static void inherit_map(struct bpf_map *map, const struct pins *pins)
{
	const int pinned = pins_get(pins, bpf_map__name(map));
	struct bpf_map_info info = {};

	if (pinned < 0)
		return;
	if (!bpf_obj_get_info_by_fd(pinned, &info, &(uint32_t){ sizeof(info) }) &&
	    info.type == bpf_map__type(map) && info.key_size == bpf_map__key_size(map) &&
	    info.value_size == bpf_map__value_size(map) &&
	    info.max_entries >= bpf_map__max_entries(map))
		bpf_map__reuse_fd(map, pinned);
	close(pinned);
}

/* These maps have their elements allocated beforehand, and only a transparent host uses them. */
static void set_up_host_map(struct bpf_map *map, const struct host_settings *host,
			    const struct pins *pins)
{
	if (host->transparent)
		inherit_map(map, pins);
	else
		bpf_map__set_max_entries(map, 1);
}

static int load_skeleton(struct programs *programs, const struct datapath_settings *settings,
			 const struct pins *pins, bool with_xdp)
{
	struct datapath_bpf *skeleton = datapath_bpf__open();
	int result;

	if (!skeleton)
		return -errno;
	bpf_map__set_max_entries(skeleton->maps.streams, settings->max_streams);
	bpf_map__set_max_entries(skeleton->maps.stream_counters, settings->max_streams);
	bpf_map__set_max_entries(skeleton->maps.eids, settings->max_eids + 2 * SITE_PREFIXES_MAX);
	bpf_map__set_max_entries(skeleton->maps.eid_counters,
				 settings->max_eids + 2 * SITE_PREFIXES_MAX);
	bpf_map__set_max_entries(skeleton->maps.senders,
				 2 * PERMITS_PER_EID * MAX(settings->max_eids, 1));
	bpf_map__set_max_entries(skeleton->maps.known_sources, KNOWN_SOURCES_MAX);
	bpf_map__set_max_entries(skeleton->maps.lists, settings->max_lists + SPARE_LISTS);
	bpf_map__set_max_entries(skeleton->maps.list_copies, settings->max_copies + SPARE_COPIES);
	bpf_map__set_max_entries(skeleton->maps.outputs, adjacencies_needed(settings));
	bpf_map__set_max_entries(skeleton->maps.output_counters, adjacencies_needed(settings));
	bpf_map__set_max_entries(skeleton->maps.lanes, programs->cpu_count);
	set_up_host_map(skeleton->maps.arrival_paths, &settings->host, pins);
	set_up_host_map(skeleton->maps.fragment_tails, &settings->host, pins);
	bpf_program__set_autoload(skeleton->progs.lispcast_xdp, with_xdp);
	bpf_program__set_autoload(skeleton->progs.lispcast_copy, with_xdp);
	bpf_program__set_autoload(skeleton->progs.lispcast_loss, with_xdp);
	bpf_program__set_flags(skeleton->progs.lispcast_xdp, programs->xdp_flags);
	bpf_program__set_flags(skeleton->progs.lispcast_copy, programs->xdp_flags);
	result = datapath_bpf__load(skeleton);
	if (result)
		datapath_bpf__destroy(skeleton);
	else
		programs->skeleton = skeleton;
	return result;
}

static void note_descriptors(struct programs *programs)
{
#define PROGRAM(name) \
	programs->program.name = bpf_program__fd(programs->skeleton->progs.lispcast_##name)
#define MAP(name) programs->map.name = bpf_map__fd(programs->skeleton->maps.name)
	PROGRAM(tc);
	PROGRAM(out);
	PROGRAM(resume);
	PROGRAM(side);
	PROGRAM(xdp);
	PROGRAM(copy);
	MAP(host_subnets);
	MAP(eids);
	MAP(eid_counters);
	MAP(links);
	MAP(site_prefixes);
	MAP(allowed_itrs);
	MAP(senders);
	MAP(strangers);
	MAP(known_sources);
	MAP(own_rlocs);
	MAP(relayed);
	MAP(streams);
	MAP(stream_counters);
	MAP(lists);
	MAP(outputs);
	MAP(output_counters);
	MAP(shapes);
	MAP(reasons);
	MAP(broadcasts);
	MAP(fragment_tails);
#undef PROGRAM
#undef MAP
}

/* The result is NULL on failure. */
static void *share(const struct bpf_map *map, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, bpf_map__fd(map), 0);

	return memory == MAP_FAILED ? NULL : memory;
}

int programs_load(struct programs *programs, const struct datapath_settings *settings,
		  const struct pins *pins, bool multi_buffer)
{
	const int cpu_count = libbpf_num_possible_cpus();
	int result;

	if (cpu_count < 0)
		return cpu_count;
	libbpf_set_print(print_libbpf);
	*programs = (struct programs){
		.cpu_count = (uint32_t)cpu_count,
		.xdp_flags = multi_buffer ? BPF_F_XDP_HAS_FRAGS : 0,
	};
	programs->per_cpu = allocate(programs->cpu_count, sizeof(struct adjacency_counters_value));
	result = load_skeleton(programs, settings, pins, settings->mode != DATAPATH_TC);
	if (result && settings->mode == DATAPATH_AUTO)
		result = load_skeleton(programs, settings, pins, false);
	if (result)
		return result;
	note_descriptors(programs);

	programs->copies_size = (settings->max_copies + SPARE_COPIES) * sizeof(*programs->copies);
	programs->copies = share(programs->skeleton->maps.list_copies, programs->copies_size);
	programs->settings = share(programs->skeleton->maps.settings, sizeof(*programs->settings));
	programs->backlogs = share(programs->skeleton->maps.backlogs, BACKLOGS_SIZE);
	if (!programs->copies || !programs->settings || !programs->backlogs)
		return -errno;
	programs->settings->epochs = (struct backlog_epochs){ .present = 1, .oldest = 1 };
	programs->settings->layout_version = MAP_LAYOUT_VERSION;
	for (enum reason reason = REASON_NOT_OURS + 1; reason < REASON_COUNT && !result; reason++)
		result = programs_zero(programs, programs->map.reasons, &reason, sizeof(uint64_t));
	return result;
}

void programs_expire_tails(const struct programs *programs, struct instant now)
{
	const int map = programs->map.fragment_tails;
	struct fragment_tail_key keys[FRAGMENT_TAILS_MAX];
	struct fragment_tail_value tail;
	uint32_t count = 0;

	while (count < FRAGMENT_TAILS_MAX &&
	       !bpf_map_get_next_key(map, count ? &keys[count - 1] : NULL, &keys[count]))
		count++;
	while (count--)
		if (!bpf_map_lookup_elem(map, &keys[count], &tail) && tail.begun_ns &&
		    instant_between((struct instant){ (int64_t)(tail.begun_ns / 1000) }, now) >
			    TAIL_LIFETIME)
			bpf_map_delete_elem(map, &keys[count]);
}

void programs_pin(const struct programs *programs, struct pins *pins)
{
	struct bpf_program *program;
	struct bpf_map *map;

	bpf_object__for_each_map(map, programs->skeleton->obj)
		if (!bpf_map__is_internal(map))
			pins_put(pins, bpf_map__name(map), bpf_map__fd(map));
	bpf_object__for_each_program(program, programs->skeleton->obj)
		if (bpf_program__fd(program) >= 0)
			pins_put(pins, bpf_program__name(program), bpf_program__fd(program));
}

void programs_unpin_maps(struct pins *pins)
{
	struct datapath_bpf *skeleton;
	const struct bpf_map *map;

	libbpf_set_print(print_libbpf);
	skeleton = datapath_bpf__open();
	if (!skeleton) {
		log_warning("cannot unpin the maps: %s", strerror(errno));
		return;
	}
	bpf_object__for_each_map(map, skeleton->obj)
		pins_remove(pins, bpf_map__name(map));
	datapath_bpf__destroy(skeleton);
}

void programs_unload(struct programs *programs)
{
	if (programs->settings)
		munmap(programs->settings, sizeof(*programs->settings));
	if (programs->backlogs)
		munmap(programs->backlogs, BACKLOGS_SIZE);
	if (programs->copies)
		munmap(programs->copies, programs->copies_size);
	bpf_link__destroy(programs->loss_trace);
	datapath_bpf__destroy(programs->skeleton);
	free(programs->per_cpu);
	*programs = (struct programs){};
}

int programs_load_vlan_aware(const struct programs *programs, uint32_t ifindex)
{
	struct xdp_vlan_aware_bpf *skeleton = xdp_vlan_aware_bpf__open();
	struct bpf_program *program;
	struct bpf_map *map;
	int result = 0;

	if (!skeleton)
		return -errno;
	program = skeleton->progs.lispcast_xdp;
	bpf_object__for_each_map(map, skeleton->obj)
		result = result
				 ?: bpf_map__reuse_fd(map, bpf_object__find_map_fd_by_name(
								   programs->skeleton->obj,
								   bpf_map__name(map)));
	bpf_program__set_ifindex(program, ifindex);
	bpf_program__set_flags(program, programs->xdp_flags | DEVICE_BOUND);
	result = result ?: xdp_vlan_aware_bpf__load(skeleton);
	if (!result) {
		result = dup(bpf_program__fd(program));
		result = result < 0 ? -errno : result;
	}
	xdp_vlan_aware_bpf__destroy(skeleton);
	return result;
}

int programs_trace_losses(struct programs *programs)
{
	if (!programs->loss_trace)
		programs->loss_trace = bpf_program__attach(programs->skeleton->progs.lispcast_loss);
	return programs->loss_trace ? 0 : -errno;
}

void programs_sum(const struct programs *programs, int map, const void *key, void *sum, size_t size)
{
	const size_t width = size / sizeof(uint64_t);
	uint64_t *values = programs->per_cpu;

	if (bpf_map_lookup_elem(map, key, values))
		memset(values, 0, size * programs->cpu_count);
	for (size_t i = width; i < width * programs->cpu_count; i++)
		values[i % width] += values[i];
	memcpy(sum, values, size);
}

int programs_zero(const struct programs *programs, int map, const void *key, size_t size)
{
	memset(programs->per_cpu, 0, size * programs->cpu_count);
	return bpf_map_update_elem(map, key, programs->per_cpu, BPF_ANY);
}

int prefix_map_update(int map, uint32_t instance, const prefix_list_t *before,
		      const prefix_list_t *after)
{
	int result = 0;

	FOR_EACH(prefix, after) {
		const struct prefix_key key = prefix_key_of(instance, prefix);

		if (!prefix_list_has(before, prefix))
			result = bpf_map_update_elem(map, &key, &(bool){ true }, BPF_ANY) ?: result;
	}
	FOR_EACH(prefix, before) {
		const struct prefix_key key = prefix_key_of(instance, prefix);

		if (!prefix_list_has(after, prefix))
			bpf_map_delete_elem(map, &key);
	}
	return result;
}

int prefix_map_replace(int map, struct written_prefixes *written, uint32_t instance,
		       prefix_list_t fresh)
{
	int result;

	if (written->instance != instance) {
		prefix_map_update(map, written->instance, &written->list, &(prefix_list_t){});
		written->list.count = 0;
	}
	result = prefix_map_update(map, instance, &written->list, &fresh);
	ARRAY_CLEAR(&written->list);
	*written = (struct written_prefixes){ .instance = instance, .list = fresh };
	return result;
}

struct map_address map_address_of(const struct address *address)
{
	const size_t length = family_bytes(address->family);
	struct map_address result = {};

	if (address->family == FAMILY_IPV4)
		result.bytes[10] = result.bytes[11] = 0xff;
	memcpy(result.bytes + sizeof(result.bytes) - length, address->bytes, length);
	return result;
}

struct stream_key stream_key_of(const struct sg *sg)
{
	return (struct stream_key){ .instance = sg->instance,
				    .source = map_address_of(&sg->source),
				    .group = map_address_of(&sg->group) };
}

struct prefix_key prefix_key_of(uint32_t instance, const struct prefix *prefix)
{
	return (struct prefix_key){
		.bits = PREFIX_KEY_FIXED_BITS + 128 - family_bits(prefix->address.family) +
			prefix->length,
		.instance = instance,
		.ipv6 = prefix->address.family == FAMILY_IPV6,
		.address = map_address_of(&prefix->address),
	};
}
