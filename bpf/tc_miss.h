/* A miss sends a clone of the packet to the daemon, which gives it back once it has the list. */
#pragma once

#include "tc_fan_out.h"

/* This allowance lets a new stream's first burst through, whatever the rate. */
#define MISS_BURST 1024ULL

/*
 * Wrong-interface upcalls and membership reports have a small bucket of their own. One of them is
 * enough to prompt the daemon, and they must not use up the misses' tokens.
 */
#define UPCALL_INTERVAL_NS 1000000ULL
#define UPCALL_BURST 64ULL

/* The daemon only looks at these packets, and does not give them back. */
static __always_inline bool is_upcall_only(enum reason miss)
{
	return miss == REASON_WRONG_INTERFACE_UPCALL || miss == REASON_REPORT;
}

static __always_inline bool is_within_rate(const struct plan *plan, enum reason miss)
{
	const struct settings_value *config = the_settings();
	struct cpu_state_value *cpu = this_cpu();

	if (!config || !cpu)
		return false;
	/* A backlog has a limit of its own, and so have the packets of unaccepted senders. */
	if (miss == REASON_BEHIND || plan->unaccepted)
		return true;
	if (is_upcall_only(miss))
		return take_token(&cpu->next_upcall_ns, UPCALL_INTERVAL_NS,
				  UPCALL_BURST * UPCALL_INTERVAL_NS);
	return take_token(&cpu->next_miss_ns, config->miss_interval_ns,
			  MISS_BURST * config->miss_interval_ns);
}

static __always_inline enum meta_kind meta_for(enum reason miss, bool from_core)
{
	if (is_upcall_only(miss))
		return miss == REASON_WRONG_INTERFACE_UPCALL ? META_WRONG_INTERFACE : META_REPORT;
	if (miss == REASON_BEHIND)
		return META_BEHIND;
	if (miss == REASON_SENDER_MISS)
		return META_NEW_SENDER;
	if (miss == REASON_MISS)
		return from_core ? META_RELAY_MISS : META_MISS;
	return from_core ? META_NEW_SOURCE : META_NEW_DESTINATION;
}

/* `meta` says where the packet came from. A large send counts as the datagrams that it becomes. */
static __always_inline bool report_miss(struct __sk_buff *packet, const struct plan *plan,
					enum reason miss, struct detour_meta meta)
{
	const __u32 segments = packet->gso_segs ?: 1;
	enum reason reason = is_upcall_only(miss) ? miss : REASON_MISS_RATE_LIMITED;

	if (is_within_rate(plan, miss)) {
		meta.kind = (__u8)meta_for(miss, plan->from_core);
		if (!is_upcall_only(miss))
			backlog_enter(flow_of(plan), segments, &meta);
		reason = send_aside(packet, meta) ? miss : REASON_DETOUR_FULL;
	}
	count_reason(reason, segments);
	return reason == miss;
}

static __always_inline bool is_miss(enum reason reason)
{
	return reason == REASON_MISS || reason == REASON_EID_MISS || reason == REASON_BEHIND ||
	       reason == REASON_SENDER_MISS || is_upcall_only(reason);
}
