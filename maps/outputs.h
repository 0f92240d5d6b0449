/*
 * outputs: the adjacencies, each with the prebuilt headers for one RLOC or site link. The daemon
 * writes it, and only where no published list points: a new next hop takes a new element.
 */
#pragma once

#include "layout.h"

#define LISP_DATA_PORT 4341
#define LISP_HEADER_LENGTH 8

/* The overhead is the outer IP, UDP and LISP headers (RFC 9300 §7.1). */
#define ENCAP_OVERHEAD_IPV4 36
#define ENCAP_OVERHEAD_IPV6 56

enum adjacency_kind {
	ADJACENCY_UNUSED,
	ADJACENCY_RLOC,
	ADJACENCY_RLOC_UNRESOLVED, /* the kernel holds the copy while it finds the neighbour */
	ADJACENCY_SITE_LINK,
	ADJACENCY_SITE_NEIGHBOUR, /* for unicast: the kernel finds the next hop on that link */
	ADJACENCY_HOST, /* this machine's own stack, as if the packet had arrived on the link */
	ADJACENCY_HOST_FILTERED, /* the stack under rp_filter: the daemon loops IPv4 back instead */
	ADJACENCY_TRANSPARENT,	 /* a transparent host's stack, unless the wire brings the stream */
};

struct adjacency_value {
	enum adjacency_kind kind;
	__u32 ifindex;
	__u8 destination_mac[6];
	__u8 source_mac[6];
	struct map_address rloc;
	struct map_address source;
	__u32 address_sum; /* both IPv4 addresses' share of the header checksum */
	enum outer_family outer_family;
	__u8 overhead; /* the length of the outer IP, UDP and LISP headers */
	__u16 zero;
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1); /* set at load */
	__type(key, __u32);
	__type(value, struct adjacency_value);
} outputs MAP_DEFINITION;
#endif
