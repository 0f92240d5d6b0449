#include <errno.h>
#include <linux/pkt_cls.h>
#include <sched.h>

#include "tests/fuzz/datapath/datapath.h"

#include "maps/arrival_paths.h"
#include "maps/eids.h"
#include "maps/fragment_tails.h"
#include "maps/links.h"
#include "maps/output_counters.h"

#define RTR_LEVEL 2

_Static_assert(REASON_COUNT <= 64, "a passage has a bit for each reason");

static struct {
	int lanes, arrival_paths;
	uint32_t cpu;
	bool transparent;
	uint64_t *per_cpu; /* room to read all of reasons */
	uint64_t reasons[REASON_COUNT];
	uint64_t copies[TO_TRANSPARENT_HOST + 1];
} node;

static void route(uint32_t instance, const char *source, const char *group,
		  struct stream_value value)
{
	add_stream(
		(struct sg){ .instance = instance,
			     .source = source ? fixture_prefix(source).address : (struct address){},
			     .group = fixture_prefix(group).address },
		value);
}

static void add_receivers(uint32_t instance)
{
	static const char *const groups[] = { "232.1.1.1", "232.1.0.1", "ff3e::8000:1" };
	static const char *const on_link[] = { "224.0.0.0", "224.0.0.1", "ff02::1" };
	static const char *const prefixes[] = { SITE_PREFIXES }, *const own[] = {
		GATEWAY_ADDRESSES
	};

	for (size_t i = 0; i < LENGTH_OF(groups); i++)
		route(instance, NULL, groups[i], (struct stream_value){ .list = TO_SITE });
	for (size_t i = 0; i < LENGTH_OF(on_link); i++)
		route(instance, NULL, on_link[i],
		      (struct stream_value){ .list = TO_TRANSPARENT_HOST, .keep_ttl = true });
	for (size_t i = 0; i < LENGTH_OF(prefixes); i++)
		put_prefix(programs.map.eids, instance, prefixes[i],
			   &(struct eid_value){ .kind = EID_LOCAL, .lists = { TO_SITE } });
	for (size_t i = 0; i < LENGTH_OF(own); i++)
		put_prefix(programs.map.eids, instance, own[i],
			   &(struct eid_value){ .kind = EID_LOCAL,
						.lists = { TO_SITE },
						.is_own_address = true });
}

/* The site sends each inner family by each outer family, and the node relays two streams. */
static void add_remote_receivers(void)
{
	const struct stream_value by_ipv4 = { .list = TO_IPV4_RLOC, .incoming_vif = 1 },
				  by_ipv6 = { .list = TO_IPV6_RLOC, .incoming_vif = 1 },
				  from_host = { .list = TO_IPV4_RLOC,
						.incoming_vif = 2,
						.keep_ttl = true };

	route(0, "10.1.0.2", "232.1.1.1", by_ipv4);
	route(0, "10.1.0.2", "232.1.1.3", by_ipv6);
	route(0, "fd00:1::2", "ff3e::8000:1", by_ipv6);
	route(0, "fd00:1::2", "ff3e::8000:3", by_ipv4);
	route(0, "192.0.2.1", "232.1.1.1", from_host);
	route(0, "192.0.2.1", "224.0.0.1", from_host);
	route(0, "10.9.0.2", "232.1.1.3",
	      (struct stream_value){ .list = TO_IPV6_RLOC, .relays = true });
	route(0, "fd00:9::2", "ff3e::8000:3",
	      (struct stream_value){ .list = TO_IPV4_RLOC, .relays = true });
	put_prefix(programs.map.eids, 0, "10.9.0.0/24",
		   &(struct eid_value){ .kind = EID_REMOTE,
					.lists = { TO_IPV4_RLOC },
					.bounds = { EID_SHARES } });
	put_prefix(programs.map.eids, 0, "fd00:9::/64",
		   &(struct eid_value){ .kind = EID_REMOTE,
					.lists = { TO_IPV6_RLOC },
					.bounds = { EID_SHARES } });
}

void node_init(void)
{
	MUST(fixture_init());
	node.lanes = map_named("lanes");
	node.arrival_paths = map_named("arrival_paths");
	node.cpu = (uint32_t)sched_getcpu();
	node.per_cpu = allocate((size_t)REASON_COUNT * programs.cpu_count, sizeof(*node.per_cpu));
	programs.settings->unicast = programs.settings->may_tunnel_unicast = true;
	programs.settings->rtr_level = RTR_LEVEL;
	add_receivers(0);
	add_receivers(TENANT);
	add_remote_receivers();
	policy_install();
}

static void remove_transparent_host(void)
{
	MUST(!bpf_map_delete_elem(programs.map.links, &(uint32_t){ LOOPBACK | LINK_STACK }));
	remove_prefix(programs.map.site_prefixes, 0, "192.0.2.1");
	remove_prefix(programs.map.eids, 0, "192.0.2.1");
	programs.settings->transparent_ifindex = 0;
	programs.settings->link_local = false;
}

void node_configure(uint8_t flags)
{
	const bool transparent = flags & INPUT_TRANSPARENT;

	if (transparent && !node.transparent)
		add_transparent_host();
	if (!transparent && node.transparent)
		remove_transparent_host();
	node.transparent = transparent;
	programs.settings->asks_about_senders = flags & INPUT_ATTENDED;
	programs.settings->attended_until_ns = flags & INPUT_ATTENDED ? UINT64_MAX : 0;
}

/* Only recent_senders outlasts a run, since no verdict may depend on what it holds. */
static void forget_earlier_frames(void)
{
	struct backlog_epochs *epochs = &programs.settings->epochs;
	struct arrival_path_key path;
	struct fragment_tail_key tail;

	epochs->oldest = ++epochs->present;
	while (node.transparent && !bpf_map_get_next_key(node.arrival_paths, NULL, &path))
		MUST(!bpf_map_delete_elem(node.arrival_paths, &path));
	while (node.transparent && !bpf_map_get_next_key(programs.map.fragment_tails, NULL, &tail))
		MUST(!bpf_map_delete_elem(programs.map.fragment_tails, &tail));
}

/* This replaces the frame by what the program has made of it. It returns 0 or a negative errno. */
static int run_in_place(enum hook hook, struct ethernet_frame *frame, int *verdict)
{
	struct bpf_test_run_opts options = {
		.sz = OPTIONS_UP_TO(struct bpf_test_run_opts, batch_size),
		.data_in = frame->data,
		.data_out = frame->data,
		.data_size_in = (uint32_t)frame->length,
		.data_size_out = sizeof(frame->data),
	};
	const int result = bpf_prog_test_run_opts(program_of(hook), &options);

	*verdict = (int)options.retval;
	frame->length = options.data_size_out;
	return result;
}

static uint64_t newly_counted_reasons(void)
{
	enum reason keys[REASON_COUNT];
	uint32_t count = REASON_COUNT, position;
	uint64_t reasons = 0;
	const int result = bpf_map_lookup_batch(programs.map.reasons, NULL, &position, keys,
						node.per_cpu, &count, NULL);

	MUST(!result || result == -ENOENT);
	for (size_t i = 0; i < count; i++) {
		const uint64_t total = node.per_cpu[i * programs.cpu_count + node.cpu];

		if (total != node.reasons[keys[i]])
			reasons |= UINT64_C(1) << keys[i];
		node.reasons[keys[i]] = total;
	}
	/* A run does not carry out XDP's redirect, so the detour writes those clones off. */
	return reasons & ~(REASON_BIT(CLONE_FAILED) | REASON_BIT(DETOURED));
}

static enum test_list list_with_new_copy(void)
{
	enum test_list found = NO_LIST;

	for (enum test_list list = TO_IPV4_RLOC; list <= TO_TRANSPARENT_HOST; list++) {
		struct adjacency_counters_value sent;

		programs_sum(&programs, programs.map.output_counters, &list, &sent, sizeof(sent));
		if (sent.copies != node.copies[list])
			found = list;
		node.copies[list] = sent.copies;
	}
	return found;
}

bool node_run(enum hook hook, const struct ethernet_frame *frame, struct passage *passage)
{
	struct cpu_queue_value queue;
	int result, verdict;

	forget_earlier_frames();
	*passage = (struct passage){ .frame = *frame };
	result = run_in_place(hook, &passage->frame, &passage->verdict);
	if (result == -EINVAL && frame->length < ETH_HLEN + ip_header_length(FAMILY_IPV6))
		return false;
	MUST(!result && !bpf_map_lookup_elem(node.lanes, &node.cpu, &queue));
	/* A transparent host's multicast goes on to the wire, and a run does not show its clone. */
	passage->detoured = queue.queued.entered && passage->verdict != TC_ACT_UNSPEC;
	if (passage->detoured)
		MUST(!run_in_place(HOOK_RESUME, &passage->frame, &verdict));
	if (queue.queued.entered)
		put_element(node.lanes, &node.cpu, &(struct cpu_queue_value){});
	passage->reasons = newly_counted_reasons();
	passage->fragmented = passage->reasons & REASON_BIT(FRAGMENTED);
	if (passage->fragmented) {
		MUST(!run_in_place(HOOK_SIDE, &passage->frame, &verdict));
		passage->reasons |= newly_counted_reasons();
	}
	passage->list = list_with_new_copy();
	return true;
}

bool node_release(const struct ethernet_frame *frame, bool from_stack, struct passage *passage)
{
	const struct detour_meta meta = { .kind = META_RELEASED,
					  .ifindex = LOOPBACK | (from_stack ? LINK_STACK : 0) };
	struct ethernet_frame released = *frame;

	memcpy(released.data, &meta, sizeof(meta));
	return node_run(HOOK_RESUME, &released, passage);
}
