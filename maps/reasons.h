/*
 * reasons: why packets or copies were not forwarded, and how often the slower ways were taken. The
 * daemon adds the elements; the programs count. It is a hash so that bpftool prints the keys by
 * name.
 */
#pragma once

#include "layout.h"

/* X(constant, counter name, whether traffic was refused or lost, meaning) */
#define REASONS(X)                                                                                \
	X(NO_RECEIVERS, "no_receivers", true, "no site has joined the stream")                    \
	X(FOREIGN_SOURCE, "foreign_source", true, "the source is outside its link's eid-prefix")  \
	X(WRONG_LINK, "wrong_link", true, "it came by another link than the way to its source")   \
	X(TTL_EXPIRED, "ttl_expired", true, "the TTL ran out; raise it, or set ttl = keep")       \
	X(MISS_RATE_LIMITED, "miss_rate_limited", true, "more misses than miss-rate allows")      \
	X(NOT_JOINED, "not_joined", true, "from the core, for a stream that nobody here joined")  \
	X(OTHER_TRANSPORT, "other_transport", true,                                               \
	  "by another group or transport than we asked for")                                      \
	X(OWN_SOURCE, "own_source", true, "from the core, but with a source of this site")        \
	X(LEVEL_LOOP, "level_loop", true, "from an RTR whose level is not below ours")            \
	X(ITR_NOT_ALLOWED, "itr_not_allowed", true,                                               \
	  "from a sender that is not accepted for that source")                                   \
	X(NOT_ROUTABLE, "not_routable", true,                                                     \
	  "from the core, but not for our EIDs, or signalling")                                   \
	X(MALFORMED, "malformed", true, "a header is cut short or wrong")                         \
	X(ENCRYPTED, "encrypted", true, "encrypted as in RFC 8061, which is not supported")       \
	X(ECN_CONGESTION, "ecn_congestion", true, "marked CE in the core, but not ECN-capable")   \
	X(NOT_AN_EID, "not_an_eid", true, "unicast of [host] for no registered address")          \
	X(RLOC_UNREACHABLE, "rloc_unreachable", true,                                             \
	  "copies for an RLOC with no route or neighbour")                                        \
	X(TRANSMIT_FAILED, "transmit_failed", true, "copies that the egress link refused")        \
	X(CLONE_FAILED, "clone_failed", true, "copies that XDP could not make")                   \
	X(REWRITE_FAILED, "rewrite_failed", true, "no room or memory to change the headers")      \
	X(UNSPLITTABLE, "unsplittable", true, "too big, with headers too long to fragment")       \
	X(DETOUR_FULL, "detour_full", true, "the detour's queue overflowed")                      \
	X(LINK_LOCAL_LIMITED, "link_local_rate_limited", true,                                    \
	  "link-local or broadcast, beyond link-local-rate")                                      \
	X(MISS, "miss", false, "handed to the daemon to look the stream up")                      \
	X(EID_MISS, "eid_miss", false, "handed to the daemon to look an address up")              \
	X(SENDER_MISS, "sender_miss", false, "handed to the daemon to look the sender up")        \
	X(STANDBY, "standby", false, "another xTR of this site replicates the stream")            \
	X(YIELDED, "yielded", false, "another router has delivered it on the link in our place")  \
	X(WRONG_INTERFACE_UPCALL, "sighting", false,                                              \
	  "came by a link that PIM watches, for an assert or a switch")                           \
	X(REPORT, "host_reports", false, "IGMP and MLD of this machine, which prompt the daemon") \
	X(SOLICITATION, "neighbour_proxied", false,                                               \
	  "Neighbor Solicitations for a peer that we helped with")                                \
	X(DUPLICATE, "duplicate", false, "came both by the wire and through the tunnel")          \
	X(BEHIND, "behind", false, "went by way of the daemon, which had earlier ones")           \
	X(BACKLOG_FULL, "backlog_full", false,                                                    \
	  "flows that stopped waiting for the daemon, and lost their order")                      \
	X(RELEASED, "released", false, "misses that the daemon gave back")                        \
	X(DETOURED, "detoured", false, "took the detour and was finished by TC")                  \
	X(UNRESOLVED, "unresolved", false, "copies left with the kernel until ARP or ND answers") \
	X(FRAGMENTED, "split", false, "fragmented to fit the path")

enum reason {
	REASON_NONE,	 /* forward it */
	REASON_NOT_OURS, /* leave it alone, uncounted */
#define X(constant, name, dropped, meaning) REASON_##constant,
	REASONS(X)
#undef X
	REASON_COUNT
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_HASH);
	__uint(max_entries, REASON_COUNT);
	__type(key, enum reason);
	__type(value, __u64);
} reasons MAP_DEFINITION;
#endif
