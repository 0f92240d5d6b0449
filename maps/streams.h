/*
 * streams: the forwarding table. The daemon writes it. Elements are not preallocated, so an update
 * replaces a value whole and a packet sees the old one or the new one.
 */
#pragma once

#include "layout.h"

struct stream_key {
	__u32 instance;
	struct map_address source; /* all zero: any source, for packets from the core */
	struct map_address group;
};
_Static_assert(sizeof(struct stream_key) == 36, "padding would be hashed with the key");

struct stream_value {
	__u32 list;	   /* a key of lists; 0 if nobody wants the stream */
	__u32 former_list; /* at an RTR, the list for packets of the tree's former version */
	/*
	 * An RTR keeps the tree's former version here, and an ITR the version that it writes into
	 * its packets. It is 0 if there is none.
	 */
	__u16 version;
	__u8 incoming_vif; /* the vif that the stream must arrive on; 0 for the core */
	__u8 keep_ttl : 1;
	__u8 held : 1;	  /* PIM wants every packet to go by way of the daemon */
	__u8 standby : 1; /* another ITR of the site replicates the stream */
	__u8 relays : 1;  /* we relay the stream as an RTR */
	/* This RTR is new to the tree: `version` is the present one, and all others are former. */
	__u8 is_newcomer : 1;
	__u8 zero : 3;
	__be32 via;    /* the last word of the stream's underlay group; 0 if it comes by unicast */
	__u64 watched; /* a bit for each other site link on which PIM wants to hear of a packet */
	__u64 yielded; /* a bit for each site link that another router serves in our place */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, struct stream_key);
	__type(value, struct stream_value);
} streams MAP_DEFINITION;
#endif
