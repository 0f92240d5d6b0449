/*
 * settings: one value for the whole datapath. The daemon writes it through mmap(), a field at a
 * time. The two deadlines are on the monotonic clock, and the daemon advances them for as long as
 * it lives.
 */
#pragma once

#include "layout.h"

/* Backlogs age by the daemon's running time, so that none ends while the daemon is held up. */
struct backlog_epochs {
	__u32 present;
	__u32 oldest; /* a backlog of an earlier epoch is void */
	__u32 newest; /* the latest epoch of any backlog; the programs write this field */
};

struct settings_value {
	__u32 layout_version;
	__u32 detour_entry_ifindex;
	__u32 detour_exit_ifindex;
	__u32 miss_interval_ns;	 /* the time between reported misses, on each CPU */
	__u64 forward_until_ns;	 /* after this time we leave every packet alone */
	__u64 attended_until_ns; /* after this time no unicast packet waits for the daemon */
	__u8 outer_ttl;		 /* 0: follow the inner TTL */
	__u8 rtr_level;		 /* counted from 1; 0 if we are not an RTR */
	bool restrict_itrs;	 /* consult senders and allowed_itrs */
	bool asks_about_senders; /* show the daemon the packets of other senders */
	bool unicast;
	bool link_local; /* [host] takes link-local groups and broadcast from the tunnel */
	/* A transparent host may have unicast to tunnel, besides that to link-local addresses. */
	bool may_tunnel_unicast;
	/* For some IPv4 source, rp_filter may drop what we deliver to a transparent host's link. */
	bool rp_filter_may_drop;
	__u32 transparent_ifindex; /* 0 without a transparent host */
	/* This is a global IPv6 address of the transparent host's link, or zero. */
	struct map_address global_address;
	/* This is the time between our packets to one link-local group. */
	__u32 link_local_interval_ns;
	struct backlog_epochs epochs;
	__u32 sender_generation; /* see recent_senders.h */
	bool filters_unicast;	 /* the kernel forwards unicast to and from the site links */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct settings_value);
} settings MAP_DEFINITION;
#endif
