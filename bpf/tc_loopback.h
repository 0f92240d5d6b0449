/*
 * This file decides which copies for this machine's own receivers go by way of the daemon. What the
 * daemon loops back escapes rp_filter. Only IPv4 multicast can go that way.
 */
#pragma once

#include "backlog.h"

#include "maps/outputs.h"

static __always_inline bool is_filtered(const struct adjacency_value *adjacency,
					const struct plan *plan)
{
	return adjacency->kind == ADJACENCY_HOST_FILTERED ||
	       (adjacency->kind == ADJACENCY_TRANSPARENT && plan->fails_rp_filter);
}

static __always_inline bool may_need_loopback(const struct adjacency_value *adjacency,
					      const struct plan *plan)
{
	const struct settings_value *config = the_settings();

	return config && !plan->unicast && !plan->broadcast && !plan->inner.ipv6 &&
	       (is_filtered(adjacency, plan) || any_backlog_is_valid(config));
}

/* Each link's copies are a flow of their own, so that they hold up no other adjacency. */
static __always_inline __u32 loopback_flow_of(const struct adjacency_value *adjacency,
					      const struct plan *plan)
{
	return hash_addresses(plan, ~adjacency->ifindex);
}

/*
 * Once rp_filter would let a flow pass, the flow stays with the daemon until the daemon has caught
 * up, so that no copy overtakes another. The function is global so that the verifier reads it only
 * once.
 */
__noinline bool joins_loopback(struct __sk_buff *packet, __u32 flow, bool filtered,
			       struct detour_meta *meta)
{
	if (!meta || !(filtered || (backlog_find(flow, false) && backlog_has_room(packet, flow))))
		return false;
	backlog_enter(flow, 1, meta);
	return true;
}
