/*
 * The BPF programs, which forward LISP data (RFC 9300, RFC 6831) by the maps in maps/.
 *
 * A packet is first read into a `struct plan`, and not changed. The plan has the inner IP header as
 * a `struct datagram`, the entry that matched, and a copy of that entry's replication list. A
 * `struct arrival` says how the packet came in. XDP and TC then follow the same plan. What XDP
 * cannot finish, or TC cannot at once, takes the detour (loader/datapath/detour.h).
 *
 *     programs   tc.bpf.c, xdp.bpf.c, xdp_vlan_aware.bpf.c
 *     planning   planner.h, with parse.h, decap.h, destination.h, link_signaling.h, match.h
 *                and senders.h
 *     rewriting  inner.h for the inner header, encap.h for the outer headers
 *     XDP        xdp_ingress.h broadcasts, xdp_egress.h finishes each clone by clone_meta.h
 *     TC         tc_fan_out.h, tc_miss.h, tc_pace.h, tc_unicast.h, tc_encap_in_place.h,
 *                tc_fragment.h, tc_fragment_tails.h, tc_filtered.h
 *     [host]     tc_host.h, tc_duplicates.h, tc_loopback.h, tc_neighbour.h
 *     order      cpu_queue.h for the detour and backlog.h for the daemon, both by tickets.h
 *     helpers    packet.h, lookup.h, token_bucket.h, words.h
 */
#pragma once

#include "lookup.h"
#include "parse.h"

#include "maps/links.h"
#include "maps/lists.h"
#include "maps/outputs.h"
#include "maps/streams.h"

#define LISP_FLAG_INSTANCE 0x08000000
#define LISP_FLAG_NONCE 0x80000000
/* loader/wire/extensions.h says what we put into the two Map-Versions. */
#define LISP_FLAG_VERSIONS 0x10000000
#define LISP_VERSION_BITS 12
#define LISP_VERSION_MASK 0xfff
#define EPHEMERAL_PORTS 0xc000

/* These headers are the same in every copy of a packet. */
struct lisp_header {
	struct udphdr udp;
	__be32 flags;
	__be32 instance;
} __attribute__((aligned(4)));

struct plan {
	struct datagram inner;
	struct stream_key stream; /* the entry that matched */
	struct list_value list;
	struct map_address sender; /* the outer source of a packet from the core; else zero */
	struct udphdr transport;   /* the inner UDP header, or TCP's ports; else zero */
	__u32 eid;		   /* for unicast, the id of the entry that matched */
	__u32 host_has_it;	   /* the ifindex on which our own stack got the original, or 0 */
	__be32 via;    /* the last word of the outer destination if it is a group, or 0 */
	__u16 version; /* the version of the stream's tree, or 0 */
	__u8 level;    /* the sending RTR's level, and later ours; 0 for an ITR */
	__u8 ttl;      /* what the inner header is to say */
	__u8 tos;
	__u8 outer_ttl;
	bool from_core;
	bool unaccepted;    /* the daemon must first look the sender up */
	bool from_stack;    /* a transparent host's stack has sent the packet */
	bool from_its_rloc; /* the inner source is the outer one */
	bool unicast;
	bool to_own_address; /* it is unicast from the core for a gateway's own stack */
	bool broadcast;
	bool solicits; /* it is a Neighbor Solicitation, whose target is in inner.destination */
	bool fails_rp_filter : 1;
	bool filtered : 1; /* it is unicast that the kernel is to forward, to or from a tunnel link
			    */
	bool behind;	   /* the daemon still has earlier packets of the flow */
};

/* An arrival says where and how a packet came in. */
struct arrival {
	const struct link_value *link;
	__u32 offset;
	__be16 protocol;
	bool for_another; /* on its way to another MAC address than the link's own */
	bool released;	  /* the daemon has given it back, so it must not be held again */
};

static __always_inline __u32 scramble(__u32 value)
{
	value *= 0x9e3779b1;
	return value ^ value >> 15;
}

static __always_inline __u32 hash_addresses(const struct plan *plan, __u32 seed)
{
	__u32 hash = scramble(seed);

	for (__u32 i = 0; i < ADDRESS_WORDS; i++) {
		hash = scramble(hash ^ address_word(&plan->inner.source, i));
		hash = scramble(hash ^ address_word(&plan->inner.destination, i));
	}
	return scramble(hash);
}

/* The port is constant for a flow, so that the core keeps the flow in order (RFC 9300 §12). */
static __always_inline __be16 flow_port(const struct plan *plan)
{
	const __u32 ports = (__u32)plan->transport.source << 16 | plan->transport.dest;

	return bpf_htons((__u16)(hash_addresses(plan, ports) >> 16) | EPHEMERAL_PORTS);
}

static __always_inline void count_match(const struct plan *plan)
{
	count_packet(plan->unicast ? LOOK_UP(eid_counters, plan->eid)
				   : LOOK_UP(stream_counters, plan->stream),
		     plan->inner.length);
}

static __always_inline void count_refusal(const struct plan *plan, enum reason reason)
{
	count_reason(reason, 1);
	/* The source is still active, so the daemon must not evict its entry as idle. */
	if (reason == REASON_NO_RECEIVERS || reason == REASON_TTL_EXPIRED ||
	    reason == REASON_STANDBY)
		count_match(plan);
}

static __always_inline void count_acceptance(const struct plan *plan)
{
	count_match(plan);
	if (plan->list.unreachable)
		count_reason(REASON_RLOC_UNREACHABLE, plan->list.unreachable);
}
