/* The planner decides what to do with a packet, without changing it. */
#pragma once

#include "backlog.h"
#include "decap.h"
#include "destination.h"
#include "senders.h"

/* A packet that keeps its TTL crosses the core as it would a switch. */
#define OUTER_TTL_WHEN_KEPT 64

/* The TTLs follow RFC 9300 §5.3, and each tunnel router counts as one hop. */
static __always_inline enum reason choose_ttl(struct plan *plan, bool keep, __u8 fixed_outer)
{
	if (keep || plan->ttl > plan->inner.ttl)
		plan->ttl = plan->inner.ttl;
	if (plan->ttl <= (keep ? 0 : 1))
		return REASON_TTL_EXPIRED;
	if (!keep)
		plan->ttl--;
	if (fixed_outer)
		plan->outer_ttl = fixed_outer;
	else
		plan->outer_ttl = keep ? OUTER_TTL_WHEN_KEPT : plan->ttl;
	return REASON_NONE;
}

/*
 * Levels only rise along a packet's way, and the outer TTL only falls, so nothing can loop. A
 * stream whose outer TTL is not its own, as under ttl = keep, loses a hop only in the outer header.
 */
static __always_inline enum reason plan_relay(struct plan *plan, bool keep,
					      const struct settings_value *config)
{
	const __u8 outer = plan->ttl;

	if (plan->level >= config->rtr_level)
		return REASON_LEVEL_LOOP;
	if (outer <= 1)
		return REASON_TTL_EXPIRED;
	plan->level = config->rtr_level;
	return choose_ttl(plan, outer > plan->inner.ttl && (keep || plan->inner.ttl <= 1),
			  outer - 1);
}

static __always_inline enum reason find_inner(packet_t *packet, const struct arrival *arrival,
					      struct plan *plan,
					      const struct settings_value *config)
{
	const bool ipv6 = arrival->protocol == bpf_htons(ETH_P_IPV6);

	enum reason reason;

	if ((!ipv6 && arrival->protocol != bpf_htons(ETH_P_IP)) ||
	    !parse_datagram(packet, arrival->offset, ipv6, &plan->inner))
		return REASON_NOT_OURS;
	plan->from_stack = arrival->link->transparent;
	if (arrival->for_another && !plan->from_stack && !has_group(&plan->inner))
		return REASON_NOT_OURS;
	if (arrival->link->core) {
		reason = decap_parse(packet, plan, config);
		if (plan->from_core)
			return reason;
	}
	if (!arrival->link->vif && (!arrival->link->far_end || has_group(&plan->inner)))
		return REASON_NOT_OURS;
	plan->stream.instance = arrival->link->instance;
	plan->ttl = plan->inner.ttl;
	plan->tos = plan->inner.tos;
	if (datagram_is_whole(&plan->inner, packet_length(packet)))
		return REASON_NONE;
	return has_routable_group(&plan->inner) ? REASON_MALFORMED : REASON_NOT_OURS;
}

static __always_inline void read_transport(packet_t *packet, struct plan *plan)
{
	const __u32 offset = plan->inner.offset + plan->inner.header_length;

	if (plan->inner.fragment)
		return;
	if (plan->inner.protocol == IPPROTO_UDP)
		packet_read(packet, offset, &plan->transport, sizeof(plan->transport));
	else if (plan->inner.protocol == IPPROTO_TCP)
		packet_read(packet, offset, &plan->transport, offsetof(struct udphdr, len));
}

static __always_inline enum reason match(const struct arrival *arrival, struct plan *plan,
					 struct stream_value *stream,
					 const struct settings_value *config)
{
	if (!plan->unicast)
		return plan->from_core ? match_from_core(arrival, plan, stream, config)
				       : match_from_site(arrival, plan, stream);
	if (!config->unicast)
		return plan->from_core ? REASON_NOT_ROUTABLE : REASON_NOT_OURS;
#ifdef HOOK_XDP /* XDP leaves unicast to TC, which has offloads and can find neighbours. */
	return REASON_NOT_OURS;
#else
	if (arrival->link->far_end)
		return match_unicast_from_kernel(plan, stream);
	if (plan->from_stack)
		return match_unicast_from_stack(arrival, plan, stream, config);
	return plan->from_core ? match_unicast_from_core(plan, stream)
			       : match_unicast_from_site(arrival, plan, stream, config);
#endif
}

/* What [host] sends and receives passes netfilter in any case. */
static __always_inline bool crosses_site_link(const struct arrival *arrival,
					      const struct plan *plan)
{
	return plan->from_core ? !plan->list.to_host : !plan->from_stack && !arrival->link->host;
}

/*
 * This fills in a zeroed plan. Whatever the result, from_core says whether the packet was LISP data
 * for us.
 */
static __always_inline enum reason make_plan(packet_t *packet, const struct arrival *arrival,
					     struct plan *plan)
{
	const struct settings_value *config = the_settings();
	const struct datagram *inner = &plan->inner;
	const struct list_value *list;
	struct stream_value stream = {};
	enum reason reason;

	if (!config || bpf_ktime_get_coarse_ns() > config->forward_until_ns)
		return REASON_NOT_OURS;
	reason = find_inner(packet, arrival, plan, config);
	if (reason)
		return reason;
	skip_extension_headers(packet, &plan->inner);
	read_transport(packet, plan);
	reason = judge_destination(packet, arrival->link, plan, config)
			 ?: match(arrival, plan, &stream, config);
	if (reason)
		return reason;
	list = bpf_map_lookup_elem(&lists, &stream.list);
	if (!list || (!list->copies && !list->unreachable))
		return REASON_NO_RECEIVERS;
	plan->list = *list;
	if (!plan->from_core)
		plan->version = stream.version;
	if (arrival->link->far_end)
		return choose_ttl(plan, true,
				  config->outer_ttl ?: (stream.keep_ttl ? 0 : plan->ttl));
	reason = stream.relays && plan->list.room
			 ? plan_relay(plan, stream.keep_ttl, config)
			 : choose_ttl(plan, stream.keep_ttl, config->outer_ttl);
	if (reason)
		return reason;
	if (plan->from_core && must_stay_in_tunnel(packet, plan, config))
		return REASON_NOT_ROUTABLE;
	if (plan->list.to_host && plan->from_core) {
		if (!host_knows_source(plan, config) && !arrival->released && is_attended(config))
			return REASON_EID_MISS;
	} else {
		/* The route to a source on one of our site links is by that link. */
		plan->fails_rp_filter = config->rp_filter_may_drop;
	}
	if (plan->unicast && config->filters_unicast && crosses_site_link(arrival, plan)) {
		plan->filtered = true;
		/* The kernel takes a hop off what it forwards, and choose_ttl() has done so too. */
		plan->ttl += !plan->to_own_address && plan->ttl < 0xff;
		if (!plan->from_core)
			return REASON_NOT_OURS;
	}
	/* TCP puts its own segments in order, and its large sends must not take the detour. */
	plan->behind =
		!arrival->released && inner->protocol != IPPROTO_TCP && has_backlog(plan, config);
	return REASON_NONE;
}

static __always_inline bool macs_differ(const __u8 *a, const __u8 *b)
{
	const __u16 *x = (const __u16 *)a, *y = (const __u16 *)b;

	return (x[0] ^ y[0]) | (x[1] ^ y[1]) | (x[2] ^ y[2]);
}

/* This is false for our own frames: a copy for this host, or a copy that a switch reflected. */
static __always_inline bool heed_ethernet(struct arrival *arrival, const struct ethhdr *ethernet)
{
	/* With no ARP, lispcast0 and the tunnel links address their frames to themselves. */
	if (arrival->link->host || arrival->link->far_end)
		return true;
	arrival->for_another = macs_differ(ethernet->h_dest, arrival->link->mac);
	return macs_differ(ethernet->h_source, arrival->link->mac);
}
