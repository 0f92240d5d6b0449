/*
 * lanes: the per-CPU queues, which count what each CPU has in the detour, a veth pair that the
 * daemon owns. Only the programs write it. It is a plain array indexed by CPU, because a packet may
 * leave the detour on another CPU.
 */
#pragma once

#include "layout.h"

/*
 * Every value is even, so that the metadata reads as a unicast MAC address and no IP stack takes
 * the frame.
 */
enum meta_kind {
	META_QUEUED = 0x02,	     /* from an ingress program, to be finished by TC */
	META_WAITING = 0x06,	     /* a queued packet that goes round until the links have room */
	META_MISS = 0x0a,	     /* to the daemon: multicast whose stream must be looked up */
	META_RELEASED = 0x0e,	     /* a miss that the daemon gives back */
	META_FROM_CORE = 0x12,	     /* a LISP packet that reached the daemon's socket */
	META_FRAGMENT = 0x16,	     /* a clone to cut one fragment from */
	META_UNRESOLVED = 0x1a,	     /* a finished copy that lacks its neighbour's address */
	META_FOR_HOST = 0x1e,	     /* to the daemon, for this machine's own receivers */
	META_NEW_DESTINATION = 0x22, /* to the daemon: unicast for an address that eids lacks */
	META_NEW_SOURCE = 0x26,	     /* to the daemon: LISP data from a source with no route back */
	META_WRONG_INTERFACE = 0x2a, /* to the daemon: a packet on a link that its stream watches */
	META_RELAY_MISS = 0x2e,	     /* a miss of an RTR, still in its tunnel */
	META_BEHIND = 0x32,	     /* to the daemon, only to come back after its flow's backlog */
	META_REPORT = 0x36,	  /* to the daemon: the kernel's list of groups may have changed */
	META_SOLICITATION = 0x3a, /* a Neighbor Solicitation, to be turned into its answer */
	META_NEW_SENDER = 0x3e,	  /* to the daemon: LISP data from a sender that senders lacks */
};

/* This metadata stands in place of the two MAC addresses of every frame on the detour. */
struct detour_meta {
	__u8 kind;
	bool stack_has_it; /* for a miss: the original went on to this machine's stack */
	union {
		__u16 queue;
		__u16 backlog; /* a place in backlogs, on the way to the daemon and back */
	};
	__u32 ifindex;
	__u32 ticket;
};
_Static_assert(sizeof(struct detour_meta) == 12, "the EtherType must survive");

/* Tickets count the packets that go into a queue and those that come out of it. */
struct tickets {
	__u32 entered;
	__u32 left;
};

/*
 * This gives the new `left` when a packet comes out. Earlier packets that are still missing count
 * as lost.
 */
static inline __u32 tickets_left_after(__u32 left, __u32 ticket)
{
	return ((__s32)(ticket - left) > 0 ? ticket : left) + 1;
}

struct cpu_queue_value {
	struct tickets queued; /* packets on their first lap of the detour */
	struct tickets turns;  /* packets that go round until their turn comes */
	__u32 owed;	       /* copies that the links are thought still to hold */
	__u16 laps;	       /* laps since the packet whose turn it is came by */
	__u16 refusals;	       /* packets refused since any packet came out */
	__u64 calm_at_ns;      /* when XDP can no longer overtake what TC sent; 0 once past */
} __attribute__((aligned(64)));

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); /* set at load: one per CPU */
	__type(key, __u32);
	__type(value, struct cpu_queue_value);
} lanes MAP_DEFINITION;
#endif
