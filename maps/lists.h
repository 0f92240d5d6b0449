/*
 * lists: the replication lists, each shared by all the streams with the same receivers. The daemon
 * writes it, replacing a value whole. What a value points to stays unchanged until no packet can
 * still be using it.
 */
#pragma once

#include "layout.h"

struct list_value {
	__u32 first_copy; /* an index of list_copies */
	__u32 devmap;	  /* a key of shapes; 0 if only TC can serve the list */
	__u16 copies;
	__u16 unreachable; /* members with no route or no neighbour, which get no copy */
	__u16 mtu;	   /* the longest inner packet that fits every adjacency */
	/* XDP has its own MTU, since each clone must fit its link with the list's room on. */
	__u16 xdp_mtu;
	__u16 xdp_burst;		/* the copies that XDP may queue in one poll */
	__u8 room;			/* the tunnel overhead that XDP adds before it clones */
	enum outer_family outer_family; /* the family of the headers that the room is for */
	bool paced;			/* several copies leave by links that have no queue */
	bool to_host;			/* a copy goes to [host] */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct list_value);
} lists MAP_DEFINITION;
#endif
