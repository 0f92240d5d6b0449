/* The lookup of a packet's entry: a stream for multicast, an EID prefix for unicast. */
#pragma once

#include "plan.h"

#include "maps/eids.h"
#include "maps/host_subnets.h"
#include "maps/own_rlocs.h"
#include "maps/relayed.h"
#include "maps/site_prefixes.h"

static __always_inline struct prefix_key host_key(__u32 instance, bool ipv6,
						  const struct map_address *address)
{
	return (struct prefix_key){
		.bits = PREFIX_KEY_FIXED_BITS + 128,
		.instance = instance,
		.ipv6 = ipv6,
		.address = *address,
	};
}

static __always_inline __u32 site_prefix_of_source(const struct plan *plan)
{
	const struct prefix_key key =
		host_key(plan->stream.instance, plan->inner.ipv6, &plan->inner.source);
	const __u32 *vif = bpf_map_lookup_elem(&site_prefixes, &key);

	return vif ? *vif : 0;
}

/* This returns the vif of the site link that the source lives behind, or 0. */
static __always_inline __u32 vif_of_source(const struct plan *plan)
{
	return site_prefix_of_source(plan) & VIF_BITS;
}

static __always_inline bool is_attended(const struct settings_value *config)
{
	return bpf_ktime_get_coarse_ns() < config->attended_until_ns;
}

static __always_inline bool is_relayed(const struct plan *plan)
{
	struct prefix_key key =
		host_key(plan->stream.instance, plan->inner.ipv6, &plan->inner.source);
	const __u32 *place = bpf_map_lookup_elem(&site_prefixes, &key);

	/* A range of dynamic EIDs does not by itself make a source ours. */
	if ((place && *place != VIF_DISCOVERS) || !bpf_map_lookup_elem(&relayed, &key))
		return false;
	key.instance |= RELAYED_GROUPS;
	key.address = plan->inner.destination;
	return bpf_map_lookup_elem(&relayed, &key);
}

static __always_inline enum reason
match_as_rtr(const struct arrival *arrival, const struct plan *plan, struct stream_value *stream)
{
	if (stream->held && !arrival->released)
		return REASON_MISS;
	if (stream->version && (stream->version == plan->version) != stream->is_newcomer)
		stream->list = stream->former_list;
	return stream->list ? REASON_NONE : REASON_NO_RECEIVERS;
}

static __always_inline enum reason match_from_core(const struct arrival *arrival, struct plan *plan,
						   struct stream_value *stream,
						   const struct settings_value *config)
{
	const struct stream_value *found = LOOK_UP(streams, plan->stream);

	if (!found) {
		if (config->rtr_level && !arrival->released && is_attended(config) &&
		    has_routable_group(&plan->inner) && is_relayed(plan))
			return REASON_MISS;
		plan->stream.source = (struct map_address){};
		found = LOOK_UP(streams, plan->stream);
		if (!found)
			return REASON_NOT_JOINED;
		if (vif_of_source(plan))
			return REASON_OWN_SOURCE;
	}
	*stream = *found;
	if (stream->incoming_vif)
		return REASON_OWN_SOURCE;
	if (stream->via != plan->via)
		return REASON_OTHER_TRANSPORT;
	if (stream->relays)
		return match_as_rtr(arrival, plan, stream);
	return stream->list ? REASON_NONE : REASON_NOT_JOINED;
}

/* This judges a packet that has no entry, or came by another link than its entry names. */
static __always_inline enum reason judge_stray(const struct arrival *arrival,
					       const struct stream_value *entry)
{
	const __u64 link = 1ULL << ((arrival->link->vif - 1U) % LINKS_MAX);

	if (!entry)
		return REASON_FOREIGN_SOURCE;
	if (entry->watched & link && !arrival->released)
		return REASON_WRONG_INTERFACE_UPCALL;
	if (entry->yielded & link)
		return REASON_YIELDED;
	return entry->incoming_vif && arrival->link->pim ? REASON_WRONG_LINK
							 : REASON_FOREIGN_SOURCE;
}

static __always_inline enum reason match_from_site(const struct arrival *arrival, struct plan *plan,
						   struct stream_value *stream)
{
	const struct stream_value *found = LOOK_UP(streams, plan->stream);

	if (!found) {
		const __u32 vif = vif_of_source(plan);

		if (vif == arrival->link->vif || (vif && arrival->link->pim))
			return REASON_MISS;
		plan->stream.source = (struct map_address){};
		found = LOOK_UP(streams, plan->stream);
	}
	if (!found || found->incoming_vif != arrival->link->vif) {
		const enum reason reason = judge_stray(arrival, found);

		return reason == REASON_FOREIGN_SOURCE && !arrival->released &&
				       site_prefix_of_source(plan) & VIF_DISCOVERS
			       ? REASON_MISS
			       : reason;
	}
	*stream = *found;
	if (stream->held && !arrival->released)
		return REASON_MISS;
	if (stream->list)
		return REASON_NONE;
	return stream->standby ? REASON_STANDBY : REASON_NO_RECEIVERS;
}

static __always_inline const struct eid_value *eid_of(const struct plan *plan,
						      const struct map_address *address)
{
	const struct prefix_key key = host_key(plan->stream.instance, plan->inner.ipv6, address);

	return bpf_map_lookup_elem(&eids, &key);
}

static __always_inline __u32 list_for_flow(const struct plan *plan, const struct eid_value *eid)
{
	const __u32 share = bpf_ntohs(flow_port(plan)) % EID_SHARES;

	for (__u32 i = 0; i < EID_CHOICES_MAX; i++)
		if (share < eid->bounds[i])
			return eid->lists[i];
	return 0;
}

static __always_inline enum reason match_unicast_from_core(struct plan *plan,
							   struct stream_value *stream)
{
	const struct eid_value *eid = eid_of(plan, &plan->inner.destination);

	if (!eid || eid->kind != EID_LOCAL)
		return REASON_NOT_ROUTABLE;
	plan->eid = eid->id;
	plan->to_own_address = eid->is_own_address;
	*stream = (struct stream_value){ .list = eid->lists[0], .keep_ttl = eid->keep_ttl };
	return vif_of_source(plan) ? REASON_OWN_SOURCE : REASON_NONE;
}

static __always_inline enum reason match_unicast_from_site(const struct arrival *arrival,
							   struct plan *plan,
							   struct stream_value *stream,
							   const struct settings_value *config)
{
	const struct eid_value *eid = eid_of(plan, &plan->inner.destination);

	if (eid) {
		plan->eid = eid->id;
		if (eid->kind == EID_FOREIGN)
			count_match(plan);
		if (eid->kind != EID_REMOTE)
			return REASON_NOT_OURS;
	}
	/* The machine may answer through lispcast0 from any address of its own. */
	if (!arrival->link->host && (vif_of_source(plan) != arrival->link->vif ||
				     is_ipv6_link_local(&plan->inner.destination)))
		return REASON_NOT_OURS;
	if (!eid)
		return arrival->released || !is_attended(config) ||
				       LOOK_UP(own_rlocs, plan->inner.destination)
			       ? REASON_NOT_OURS
			       : REASON_EID_MISS;
	*stream = (struct stream_value){ .list = list_for_flow(plan, eid),
					 .keep_ttl = arrival->link->keep_ttl };
	return REASON_NONE;
}

/*
 * The kernel has forwarded this packet from a site link, where it has done its waiting and been
 * charged its hop.
 */
static __always_inline enum reason match_unicast_from_kernel(struct plan *plan,
							     struct stream_value *stream)
{
	const struct eid_value *eid = eid_of(plan, &plan->inner.source);

	if (!eid || eid->kind != EID_LOCAL)
		return REASON_FOREIGN_SOURCE;
	stream->keep_ttl = eid->keep_ttl;
	eid = eid_of(plan, &plan->inner.destination);
	if (!eid || eid->kind != EID_REMOTE)
		return REASON_NOT_AN_EID;
	plan->eid = eid->id;
	stream->list = list_for_flow(plan, eid);
	return REASON_NONE;
}

static __always_inline bool is_always_tunnelled(const struct plan *plan,
						const struct map_address *address)
{
	const struct prefix_key key = host_key(plan->stream.instance, plan->inner.ipv6, address);

	return bpf_map_lookup_elem(&host_subnets, &key);
}

/*
 * A transparent host tunnels only to an address that it has heard from through the tunnel, has in
 * `routes`, or seeks on its link. It also tunnels what has a link-local source, which no core
 * takes. Any other packet never waits, and causes no lookup.
 */
static __always_inline enum reason match_unicast_from_stack(const struct arrival *arrival,
							    struct plan *plan,
							    struct stream_value *stream,
							    const struct settings_value *config)
{
	const struct map_address *destination = &plan->inner.destination;
	const struct eid_value *eid = eid_of(plan, destination);
	const bool is_from_link_local =
		is_ipv6_link_local(&plan->inner.source) && !is_ipv6_link_local(destination);

	plan->eid = eid ? eid->id : 0;
	if (eid && eid->kind == EID_REMOTE && (!eid->native || is_from_link_local)) {
		*stream =
			(struct stream_value){ .list = list_for_flow(plan, eid), .keep_ttl = true };
		return plan->solicits ? REASON_SOLICITATION : REASON_NONE;
	}
	/* A neighbour that we have answered for has the link's own MAC address. */
	if (!plan->solicits && !is_from_link_local &&
	    (arrival->for_another || !is_ipv6_link_local(destination)) &&
	    !is_always_tunnelled(plan, destination))
		return REASON_NOT_OURS;
	if (!eid)
		return arrival->released || !is_attended(config) ? REASON_NOT_OURS
								 : REASON_EID_MISS;
	count_match(plan);
	return REASON_NOT_OURS;
}

/* This is false until the daemon has made a way back to the source, for rp_filter and answers. */
static __always_inline bool host_knows_source(struct plan *plan,
					      const struct settings_value *config)
{
	const bool passes_rp_filter = plan->inner.ipv6 || !config->rp_filter_may_drop;
	const struct eid_value *eid;

	if (config->transparent_ifindex ? plan->from_its_rloc && passes_rp_filter
					: is_always_tunnelled(plan, &plan->inner.source))
		return true;
	eid = eid_of(plan, &plan->inner.source);
	if (!eid)
		return false;
	count_packet(bpf_map_lookup_elem(&eid_counters, &eid->id), 0);
	plan->fails_rp_filter = eid->fails_rp_filter;
	return true;
}
