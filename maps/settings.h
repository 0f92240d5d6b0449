/*
 * settings: one value for the whole datapath. The daemon writes it through a mapping, a field at a
 * time. The times are on the monotonic clock, and it moves them on for as long as it lives.
 */
#pragma once

#include "layout.h"

/* Backlogs age by the daemon's running time, so that none ends while the daemon is held up. */
struct backlog_epochs {
	__u32 present;
	__u32 oldest; /* a backlog of an earlier epoch is void */
	__u32 newest; /* of any backlog; the programs write this one */
};

struct settings_value {
	__u32 layout_version;
	__u32 detour_entry_ifindex;
	__u32 detour_exit_ifindex;
	__u32 miss_interval_ns;	 /* between reported misses, on each CPU */
	__u64 forward_until_ns;	 /* after that we leave every packet alone */
	__u64 attended_until_ns; /* after that no unicast packet waits for the daemon */
	__u8 outer_ttl;		 /* 0: follow the inner TTL */
	__u8 rtr_level;		 /* counted from 1; 0 without that role */
	bool restrict_itrs;	 /* consult allowed_itrs */
	bool unicast;
	bool link_local;	 /* [host] takes link-local groups and broadcast from the tunnel */
	bool may_tunnel_unicast; /* of a transparent host, beyond that to link-local addresses */
	bool rp_filter_may_drop; /* what we deliver to its link, for some IPv4 source */
	__u32 transparent_ifindex;	   /* or 0 */
	struct map_address global_address; /* an IPv6 one of that link, or zero */
	__u32 link_local_interval_ns;	   /* between our packets to one link-local group */
	struct backlog_epochs epochs;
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
