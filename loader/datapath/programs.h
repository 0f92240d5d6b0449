/* The BPF programs and maps in the kernel. Results are a descriptor, 0, or a negative errno. */
#pragma once

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "datapath/pins.h"
#include "datapath/settings.h"

#include "maps/backlogs.h"
#include "maps/list_copies.h"
#include "maps/reasons.h"
#include "maps/settings.h"
#include "maps/streams.h"

/*
 * This is the size of a libbpf options structure without its final padding, which libbpf would
 * check and C need not clear.
 */
#define OPTIONS_UP_TO(type, last) (offsetof(type, last) + sizeof(((type *)0)->last))

struct programs {
	struct datapath_bpf *skeleton;
	struct bpf_link *loss_trace;
	struct settings_value *settings;
	struct backlog_value *backlogs;
	uint32_t cpu_count;
	uint32_t xdp_flags;
	uint64_t *per_cpu; /* room to read any per-CPU value */
	struct copy_value *copies;
	size_t copies_size;

	struct {
		int tc, out, resume, side, xdp, copy;
	} program;
	struct {
		int links, site_prefixes, host_subnets, eids, eid_counters, allowed_itrs, relayed,
			own_rlocs, streams, stream_counters;
		int lists, outputs, output_counters, shapes, reasons, broadcasts, fragment_tails;
		int senders, strangers, known_sources;
	} map;
};

/*
 * This loads XDP's programs too, unless the mode is TC. Without them, program.xdp is negative.
 * Unless they take frames of several buffers, drivers refuse them at an MTU beyond a page. The maps
 * that pass from daemon to daemon are taken from `pins`, if it has them.
 */
int programs_load(struct programs *programs, const struct datapath_settings *settings,
		  const struct pins *pins, bool multi_buffer);
void programs_unload(struct programs *programs);

/* This loads an ingress program that asks the link's driver for VLAN tags. The caller closes it. */
int programs_load_vlan_aware(const struct programs *programs, uint32_t ifindex);

/* This starts the counting of XDP's transmit errors. */
int programs_trace_losses(struct programs *programs);

/* This removes the tails of datagrams whose next fragment has not come. */
void programs_expire_tails(const struct programs *programs, struct instant now);

void programs_pin(const struct programs *programs, struct pins *pins);
/* This unpins the maps, whichever run pinned them. */
void programs_unpin_maps(struct pins *pins);

/* This sums a per-CPU value that is all 64-bit counters. The sum is zero if the key is absent. */
void programs_sum(const struct programs *programs, int map, const void *key, void *sum,
		  size_t size);

/* This writes a per-CPU element of that size with all its counters zero. */
int programs_zero(const struct programs *programs, int map, const void *key, size_t size);

/* The maps have this room beyond max-lists and max-copies, for lists that are being replaced. */
#define SPARE_LISTS 1024
#define SPARE_COPIES 32768

/* Each RLOC and link takes a second element of outputs while its old element retires. */
uint32_t adjacencies_needed(const struct datapath_settings *settings);

/* This changes a map that holds a set of prefixes from `before` to `after`. It adds first. */
int prefix_map_update(int map, uint32_t instance, const prefix_list_t *before,
		      const prefix_list_t *after);

/* This records what a map of prefixes holds. */
struct written_prefixes {
	uint32_t instance;
	prefix_list_t list;
};

/* This is prefix_map_update() for a map whose instance can change. It takes `fresh` over. */
int prefix_map_replace(int map, struct written_prefixes *written, uint32_t instance,
		       prefix_list_t fresh);

struct map_address map_address_of(const struct address *address);
struct stream_key stream_key_of(const struct sg *sg);
struct prefix_key prefix_key_of(uint32_t instance, const struct prefix *prefix);
