/* links: the part that each attached link plays, by ifindex. The daemon writes it. */
#pragma once

#include "layout.h"

#define LINKS_MAX 64

/* In a key, this flag names a transparent host's stack, whose packets leave by that ifindex. */
#define LINK_STACK 0x80000000U

/* Under unicast = filtered, an instance's unicast has this mark while the kernel forwards it. */
#define TUNNEL_MARK(instance) (0x4c000000U | (instance))
/* Every tunnel link (loader/datapath/tunnel_links.h) has this MAC address. */
#define TUNNEL_LINK_MAC                      \
	{                                    \
		0x02, 0x4c, 0, 0, 0x43, 0x41 \
	}

struct link_value {
	__u8 mac[6];
	__u8 vif; /* its number among the site links, from 1; 0 if it is not one */
	bool core;
	__u32 instance;
	bool ethernet;	  /* false if packets arrive with no link header */
	bool host;	  /* the far end of lispcast0 */
	bool transparent; /* its key has LINK_STACK */
	bool link_local;  /* link-local groups and broadcast cross too */
	bool keep_ttl;
	bool pim;	      /* any source of the site may come this way */
	bool far_end;	      /* the far end of a tunnel link */
	__u32 tunnel_ifindex; /* for a site link, the tunnel link of its instance, or 0 */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 3 * LINKS_MAX); /* with the far ends, before and after a reload */
	__type(key, __u32);
	__type(value, struct link_value);
} links MAP_DEFINITION;
#endif
