/*
 * The TC path, which is complete and works on every link.
 *
 *   lispcast_tc       at the ingress of every site and core link, and of the far end of a tunnel
 * link lispcast_out      at the egress of a transparent host's link lispcast_resume   where the
 * detour ends. The detour has no offloads, so on the way the kernel has cut a large send into its
 * datagrams and finished their checksums lispcast_side     on the way back through the detour:
 * misses, fragments and unresolved copies
 */
#include "inner.h"
#include "tc_fragment.h"
#include "tc_host.h"
#include "tc_neighbour.h"
#include "tc_pace.h"
#include "tc_unicast.h"

static __always_inline void take_detour(struct __sk_buff *packet, const struct plan *plan,
					struct cpu_queue_value *queue)
{
	const struct settings_value *config = the_settings();
	struct detour_meta meta;

	if (!cpu_queue_enter(queue, packet->ifindex | (plan->from_stack ? LINK_STACK : 0),
			     packet->gso_segs ?: 1, &meta))
		return;
	/*
	 * We pick the transmit queue that XDP would. We then send a clone, since on the original a
	 * socket's own choice of queue would win.
	 */
	packet->queue_mapping = meta.queue + 1U;
	/* After a failure the ticket will be missed, and counted then. */
	if (config && write_link_header(packet, &meta, sizeof(meta)))
		bpf_clone_redirect(packet, config->detour_entry_ifindex, 0);
}

static __always_inline bool prepare(struct __sk_buff *packet, const struct plan *plan)
{
	const __u32 end = plan->inner.offset + plan->inner.length;

	if ((packet->len > end && bpf_skb_change_tail(packet, end, 0)) ||
	    !rewrite_ttl_and_tos(packet, plan))
		return false;
	if (plan->unicast && plan->list.room && is_tcp(plan))
		clamp_mss(packet, plan);
	count_acceptance(plan);
	return true;
}

static __always_inline bool add_link_header(struct __sk_buff *packet, struct plan *plan)
{
	const struct ethhdr ethernet = { .h_proto = (__be16)packet->protocol };

	plan->inner.offset += ETH_HLEN;
	return !bpf_skb_change_head(packet, ETH_HLEN, 0) &&
	       write_link_header(packet, &ethernet, sizeof(ethernet));
}

static __always_inline bool needs_detour(struct __sk_buff *packet, const struct plan *plan,
					 const struct cpu_queue_value *queue)
{
	/* The packet reaches the daemon after any packets of its flow that are in the detour. */
	if (plan->behind)
		return true;
	/* The original must stay as it is, for the wire. */
	if (plan->from_stack && (!plan->unicast || plan->inner.fragment))
		return true;
	if (packet->gso_size)
		return !plan->unicast || !can_stay_whole(packet, plan);
	if (plan->inner.length > plan->list.mtu)
		return true;
	if (plan->unicast)
		return !is_tcp(plan) && cpu_queue_load(queue);
	return cpu_queue_load(queue) || checksum_is_unfinished(plan);
}

static __always_inline enum reason forward(struct __sk_buff *packet, const struct plan *plan)
{
	struct cpu_queue_value *queue = this_cpu_queue();

	if (!queue)
		return REASON_REWRITE_FAILED;
	if (needs_detour(packet, plan, queue)) {
		take_detour(packet, plan, queue);
		return REASON_NONE;
	}
	if (!prepare(packet, plan))
		return REASON_REWRITE_FAILED;
	/* The kernel refuses a packet already in a tunnel; fan_out() then makes plain room. */
	if (plan->unicast && plan->list.room && !encap_begin_offloaded(packet, plan) &&
	    packet->gso_size)
		return REASON_REWRITE_FAILED;
	fan_out(packet, plan);
	return REASON_NONE;
}

/* Behind lispcast0 there is no stack that could want the packet. */
static __always_inline int leave_alone(const struct link_value *link, const struct plan *plan)
{
	if (link->host && plan->unicast)
		count_reason(REASON_NOT_AN_EID, 1);
	return link->host ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

static __always_inline bool is_worth_a_plan(struct __sk_buff *packet, const struct link_value *link)
{
	const struct settings_value *config = the_settings();

	return (link->vif && config && config->unicast) || link->link_local || link->far_end ||
	       may_be_multicast_or_udp_to(packet, LISP_DATA_PORT);
}

/*
 * This function is global so that the verifier reads what follows its call only once, and not for
 * each way of making a plan.
 */
__noinline enum reason plan_first(struct __sk_buff *packet, const struct link_value *link,
				  bool for_another, struct plan *plan)
{
	if (!link || !plan)
		return REASON_MALFORMED;
	return limit_link_local(
		packet, plan,
		make_plan(packet,
			  &(struct arrival){ .link = link,
					     .offset = link->ethernet ? ETH_HLEN : 0,
					     .protocol = (__be16)packet->protocol,
					     .for_another = for_another },
			  plan));
}

/*
 * The kernel routes unicast that is not for an EID, but such a packet must not overtake those that
 * the daemon still holds.
 */
__noinline bool must_wait_for_daemon(struct __sk_buff *packet, const struct plan *plan)
{
	const struct settings_value *config = the_settings();

	return plan && config && plan->eid && !is_tcp(plan) && has_backlog(plan, config) &&
	       backlog_has_room(packet, flow_of(plan));
}

SEC("tc")
int lispcast_tc(struct __sk_buff *packet)
{
	struct ethhdr ethernet __attribute__((aligned(2))) = {};
	struct arrival arrival = {};
	const __u32 ifindex = packet->ifindex;
	struct plan plan = {};
	enum reason reason;

	/* A VLAN's frame comes by again on its own link. A tag with only a priority has no VLAN. */
	if ((packet->vlan_present && packet->vlan_tci & VLAN_VID_MASK) ||
	    packet->pkt_type == PACKET_LOOPBACK)
		return TC_ACT_UNSPEC;
	arrival.link = bpf_map_lookup_elem(&links, &ifindex);
	if (!arrival.link)
		return TC_ACT_UNSPEC;
	if ((packet->pkt_type == PACKET_MULTICAST || packet->pkt_type == PACKET_BROADCAST) &&
	    wire_repeats_tunnel(packet, arrival.link))
		return TC_ACT_STOLEN;
	if (arrival.link->ethernet && (!is_worth_a_plan(packet, arrival.link) ||
				       !packet_read(packet, 0, &ethernet, sizeof(ethernet)) ||
				       !heed_ethernet(&arrival, &ethernet)))
		return TC_ACT_UNSPEC;

	/* The mark would lead the tunnel's own packet back into the tunnel link. */
	if (arrival.link->far_end && packet->mark == TUNNEL_MARK(arrival.link->instance))
		packet->mark = 0;
	reason = plan_first(packet, arrival.link, arrival.for_another, &plan);
	reason = check_sender(&plan, false, reason);
	if (reason == REASON_NOT_OURS && plan.unicast && must_wait_for_daemon(packet, &plan))
		reason = REASON_BEHIND;
	if (reason == REASON_NOT_OURS && plan.filtered)
		mark_for_tunnel_link(packet, &plan);
	if (reason == REASON_NOT_OURS)
		return leave_alone(arrival.link, &plan);
	if (reason && !is_miss(reason)) {
		count_refusal(&plan, reason);
		return plan.from_core || arrival.link->host ? TC_ACT_SHOT : TC_ACT_UNSPEC;
	}
	if (packet->vlan_present)
		bpf_skb_vlan_pop(packet);

	if (!arrival.link->ethernet && !add_link_header(packet, &plan)) {
		reason = REASON_REWRITE_FAILED;
	} else if (!reason) {
		reason = forward(packet, &plan);
	} else {
		const struct detour_meta meta = { .stack_has_it = !plan.from_core,
						  .ifindex = ifindex };

		/* Our own stack may want multicast too, and takes the unicast that cannot wait. */
		if ((report_miss(packet, &plan, reason, meta) && plan.unicast) || plan.from_core ||
		    arrival.link->host)
			return TC_ACT_STOLEN;
		write_link_header(packet, &ethernet, sizeof(ethernet));
		return TC_ACT_UNSPEC;
	}
	if (reason)
		count_reason(reason, 1);
	return TC_ACT_STOLEN;
}

/* This takes the unicast that needs the tunnel, and a clone of all multicast and broadcast. */
SEC("tc")
int lispcast_out(struct __sk_buff *packet)
{
	struct ethhdr ethernet __attribute__((aligned(2)));
	const struct link_value *link;
	bool is_taken = false;
	__u32 link_key, queue;
	enum reason reason;
	struct plan plan;

	if (!may_need_the_tunnel(packet) || packet->vlan_present)
		return TC_ACT_UNSPEC;
	link_key = packet->ifindex | LINK_STACK;
	link = bpf_map_lookup_elem(&links, &link_key);
	if (!link || !packet_read(packet, 0, &ethernet, sizeof(ethernet)))
		return TC_ACT_UNSPEC;
	plan = (struct plan){};
	reason = plan_first(packet, link, macs_differ(ethernet.h_dest, link->mac), &plan);
	if (reason == REASON_NOT_OURS)
		return TC_ACT_UNSPEC;

	queue = packet->queue_mapping;
	if (reason == REASON_SOLICITATION) {
		ask_for_answer(packet, link_key);
	} else if (is_miss(reason)) {
		is_taken = report_miss(packet, &plan, reason,
				       (struct detour_meta){ .ifindex = link_key });
	} else {
		is_taken = !reason;
		reason = reason ?: forward(packet, &plan);
		if (reason)
			count_refusal(&plan, reason);
	}
	if (is_taken && plan.unicast && !plan.solicits)
		return TC_ACT_STOLEN;
	packet->queue_mapping = queue;
	write_link_header(packet, &ethernet, sizeof(ethernet));
	return TC_ACT_UNSPEC;
}

/* We run in another poll than any XDP program, so a copy that is unsent now will never be sent. */
static __always_inline void write_off_unsent_copies(void)
{
	struct cpu_state_value *cpu = this_cpu();

	if (cpu && cpu->unsent) {
		count_reason(REASON_CLONE_FAILED, cpu->unsent);
		cpu->unsent = 0;
	}
}

static __always_inline enum reason finish(struct __sk_buff *packet, const struct plan *plan)
{
	/* A frame from XDP does not tell the kernel that its checksum is unfinished. */
	if (checksum_is_unfinished(plan) && !finish_checksum(packet, plan))
		return REASON_MALFORMED;
	if (!prepare(packet, plan))
		return REASON_REWRITE_FAILED;
	if (plan->inner.length > plan->list.mtu || (plan->from_stack && plan->inner.fragment))
		return fragment_and_fan_out(packet, plan);
	if (plan->from_stack && plan->list.room && !encap_in_place(packet, plan, ETH_HLEN, 0))
		return REASON_REWRITE_FAILED;
	fan_out(packet, plan);
	return REASON_NONE;
}

__noinline enum reason plan_again(struct __sk_buff *packet, const struct link_value *link,
				  bool released, struct plan *plan)
{
	if (!link || !plan)
		return REASON_FOREIGN_SOURCE;
	return make_plan(packet,
			 &(struct arrival){ .link = link,
					    .offset = ETH_HLEN,
					    .protocol = (__be16)packet->protocol,
					    .released = released },
			 plan);
}

static __always_inline enum reason replan(struct __sk_buff *packet, const struct detour_meta *meta,
					  struct plan *plan)
{
	const bool released = meta->kind == META_RELEASED;
	const struct link_value any_core_link = { .core = true };
	const struct link_value *link =
		meta->ifindex ? bpf_map_lookup_elem(&links, &meta->ifindex) : &any_core_link;
	enum reason reason;

	if (!link)
		return REASON_FOREIGN_SOURCE;
	reason = check_sender(plan, released, plan_again(packet, link, released, plan));
	if (meta->stack_has_it)
		plan->host_has_it = meta->ifindex;
	if (plan->behind && backlog_has_room(packet, flow_of(plan)))
		return REASON_BEHIND;
	if (reason == REASON_MISS && released)
		return REASON_NO_RECEIVERS;
	if (reason != REASON_NOT_OURS || plan->solicits)
		return reason;
	/*
	 * The kernel gets the packet back, except that a transparent host's packet would only come
	 * here again if no entry says that its destination is foreign.
	 */
	if (plan->unicast && !plan->from_core && !link->host && (plan->eid || !link->transparent))
		return reason;
	return plan->unicast ? REASON_NOT_AN_EID : REASON_MALFORMED;
}

/* The BPF stack has no room for the plan of lispcast_resume, which never runs inside itself. */
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct plan);
} resuming SEC(".maps");

SEC("tc")
int lispcast_resume(struct __sk_buff *packet)
{
	struct plan *plan = bpf_map_lookup_elem(&resuming, &(__u32){ 0 });
	struct cpu_queue_value *queue = NULL;
	struct detour_meta meta;
	enum reason reason;

	if (!plan || !packet_read(packet, 0, &meta, sizeof(meta)))
		return TC_ACT_SHOT;
	if (meta.kind == META_QUEUED || meta.kind == META_WAITING)
		queue = cpu_queue_of(meta.queue);
	else if (meta.kind != META_RELEASED && meta.kind != META_FROM_CORE)
		return TC_ACT_SHOT;
	if (queue) {
		cpu_queue_leave(queue, &meta);
		write_off_unsent_copies();
		if (!is_turn_of(queue, &meta))
			return wait_a_lap(packet, queue, &meta);
	}

	*plan = (struct plan){};
	reason = replan(packet, &meta, plan);
	if (queue) {
		const __u32 copies = reason ? 0 : copies_to_pace(plan);

		if (!has_room_for(queue, copies))
			return wait_a_lap(packet, queue, &meta);
		take_turn(queue, &meta, copies);
	}
	if (!reason)
		reason = finish(packet, plan);
	if (reason == REASON_SOLICITATION)
		ask_for_answer(packet, meta.ifindex);
	else if (is_miss(reason))
		report_miss(packet, plan, reason, (struct detour_meta){ .ifindex = meta.ifindex });
	else if (reason && reason != REASON_NOT_OURS)
		count_refusal(plan, reason);
	else if (reason && plan->filtered)
		mark_for_tunnel_link(packet, plan);
	/* This comes last, since the flow's next packet may then go straight on. */
	if (meta.kind == META_RELEASED) {
		backlog_leave(&meta);
		count_reason(REASON_RELEASED, 1);
	}
	return reason == REASON_NOT_OURS && !plan->solicits ? give_to_kernel(packet, meta.ifindex)
							    : TC_ACT_STOLEN;
}

SEC("tc")
int lispcast_side(struct __sk_buff *packet)
{
	struct fragmentation *fragmentation = this_fragmentation();
	struct detour_meta meta;

	if (!fragmentation || !packet_read(packet, 0, &meta, sizeof(meta)))
		return TC_ACT_SHOT;
	if (meta.kind == META_MISS || meta.kind == META_NEW_DESTINATION ||
	    meta.kind == META_NEW_SOURCE || meta.kind == META_FOR_HOST ||
	    meta.kind == META_WRONG_INTERFACE || meta.kind == META_RELAY_MISS ||
	    meta.kind == META_BEHIND || meta.kind == META_REPORT || meta.kind == META_NEW_SENDER)
		return TC_ACT_OK;
	if (meta.kind == META_SOLICITATION)
		return answer_solicitation(packet, meta.ifindex);
	if (meta.kind == META_UNRESOLVED)
		return (int)bpf_redirect_neigh(meta.ifindex, NULL, 0, 0);
	if (meta.kind != META_FRAGMENT || !cut_fragment(packet, fragmentation))
		return TC_ACT_SHOT;
	fan_out(packet, &fragmentation->plan);
	return TC_ACT_STOLEN;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
