/* eids: what is known of unicast destinations, by longest prefix. The daemon writes it. */
#pragma once

#include "layout.h"

#define EID_CHOICES_MAX 8
#define EID_SHARES 256

enum eid_kind {
	EID_FOREIGN, /* not an EID, so the kernel's business */
	EID_REMOTE,
	EID_LOCAL,
};

/* A flow takes the first list whose bound is above the flow's hash. Each list has one member. */
struct eid_value {
	enum eid_kind kind;
	__u32 id; /* a key of eid_counters */
	__u32 lists[EID_CHOICES_MAX];
	__u16 bounds[EID_CHOICES_MAX]; /* rising to EID_SHARES */
	bool keep_ttl;		       /* only for EID_LOCAL */
	bool native;		       /* a transparent host reaches it without the tunnel */
	bool fails_rp_filter; /* rp_filter on a transparent host's link drops its packets */
	bool is_own_address;  /* it is a gateway's own address in its site */
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1); /* set at load */
	__type(key, struct prefix_key);
	__type(value, struct eid_value);
} eids MAP_DEFINITION;
#endif
