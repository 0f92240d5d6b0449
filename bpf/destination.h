/* What a packet is for: a group, a broadcast, one host, or nothing that we carry. */
#pragma once

#include "link_signaling.h"
#include "match.h"

#include "maps/broadcasts.h"

/* Broadcasts travel as these two groups; see loader/base/groups.h and loader/wire/extensions.h. */
#define ALL_HOSTS 0xe0000001
#define SUBNET_BROADCAST 0xe0000000

static __always_inline bool has_link_local_group(const struct datagram *datagram)
{
	const __u32 ipv4 = bpf_ntohl(address_word(&datagram->destination, 3));

	if (datagram->ipv6)
		return (datagram->destination.bytes[1] & 0x0f) == 2;
	return ipv4 >> 8 == 0xe00000 && ipv4 != SUBNET_BROADCAST;
}

/* This returns the group that stands for a broadcast address, or 0. */
static __always_inline __u32 group_of_broadcast(const struct plan *plan)
{
	const struct prefix_key key =
		host_key(plan->stream.instance, false, &plan->inner.destination);

	if (plan->inner.ipv6)
		return 0;
	if (address_word(&plan->inner.destination, 3) == bpf_htonl(INADDR_BROADCAST))
		return ALL_HOSTS;
	return bpf_map_lookup_elem(&broadcasts, &key) ? SUBNET_BROADCAST : 0;
}

/*
 * This fills in the stream, or marks the plan as unicast. It returns false for a group that does
 * not cross the tunnel.
 */
static __always_inline bool find_stream(struct plan *plan, bool link_local)
{
	const struct datagram *inner = &plan->inner;
	__u32 group;

	plan->stream.source = inner->source;
	plan->stream.group = inner->destination;
	if (has_routable_group(inner))
		return true;
	group = link_local ? group_of_broadcast(plan) : 0;
	if (group) {
		address_set_ipv4(&plan->stream.group, bpf_htonl(group));
		plan->broadcast = true;
		return true;
	}
	plan->unicast = !has_group(inner);
	return plan->unicast || (link_local && has_link_local_group(inner));
}

/* A transparent host's tunnels leave by the very link that it watches. */
static __always_inline bool is_lisp(const struct plan *plan)
{
	return plan->inner.protocol == IPPROTO_UDP && is_lisp_port(plan->transport.dest);
}

/* Plain UDP, which is nearly all, needs no further reading. */
static __always_inline enum signalling signalling_of(packet_t *packet, const struct plan *plan)
{
	if (plan->inner.protocol != IPPROTO_UDP || plan->inner.fragment)
		return judge_signalling(packet, &plan->inner);
	return judge_udp(&plan->inner, plan->transport.dest);
}

/*
 * This makes a solicitation's target the destination, and says whether tc_neighbour.h can help. It
 * cannot help Duplicate Address Detection, which has no source address.
 */
static __always_inline bool take_target(packet_t *packet, struct plan *plan)
{
	enum {
		TARGET_OFFSET = sizeof(struct ipv6hdr) + 8
	};
	struct datagram *inner = &plan->inner;
	const bool may_repeat = is_ipv6_link_local(&inner->source) && has_group(inner);

	plan->solicits = plan->unicast = true;
	return inner->ipv6 && address_word(&inner->source, 0) &&
	       inner->header_length == sizeof(struct ipv6hdr) &&
	       packet_read(packet, inner->offset + TARGET_OFFSET, &inner->destination,
			   sizeof(inner->destination)) &&
	       (may_repeat || is_ipv6_link_local(&inner->destination));
}

static __always_inline enum reason judge_destination(packet_t *packet,
						     const struct link_value *link,
						     struct plan *plan,
						     const struct settings_value *config)
{
	const enum reason refusal = plan->from_core ? REASON_NOT_ROUTABLE : REASON_NOT_OURS;
	const bool crosses =
		find_stream(plan, plan->from_core ? config->link_local : link->link_local);
	enum signalling signalling;

	/* A gateway routes unicast, whatever it is. */
	if (plan->unicast && !plan->from_stack)
		return REASON_NONE;
	if (plan->from_stack && is_lisp(plan))
		return refusal;
	signalling = signalling_of(packet, plan);
	if (signalling == SIGNALLING_NONE || signalling == SIGNALLING_LISP)
		return crosses ? REASON_NONE : refusal;
	if (signalling == SIGNALLING_MEMBERSHIP && !plan->from_core &&
	    (link->transparent || link->link_local))
		return REASON_REPORT;
	if (signalling == SIGNALLING_SOLICITATION && plan->from_stack && take_target(packet, plan))
		return REASON_NONE;
	return refusal;
}

/*
 * Call this for a packet from the core, once its list is known. What is routed may go on to the
 * site's other machines, but our own sockets would take it for a message of a link or of the
 * underlay. Of multicast, judge_destination() has already refused all but LISP.
 */
static __always_inline bool must_stay_in_tunnel(packet_t *packet, const struct plan *plan,
						const struct settings_value *config)
{
	enum signalling signalling;

	if (!plan->unicast && !plan->list.to_host)
		return false;
	signalling = signalling_of(packet, plan);
	if (signalling == SIGNALLING_NONE)
		return false;
	if (signalling == SIGNALLING_DHCP)
		return plan->list.to_host && config->transparent_ifindex;
	if (signalling == SIGNALLING_LISP || signalling == SIGNALLING_ROUTED_PIM)
		return plan->list.to_host || plan->to_own_address;
	return true;
}
