/* The daemon's own counters. The datapath's are in maps/reasons.h. */
#pragma once

#include <stdbool.h>

/* Each entry is X(constant, name, whether it counts a refusal or a fault, meaning). */
#define COUNTERS(X)                                                                                \
	X(REPORTS_RECEIVED, "reports_received", false, "IGMP and MLD reports and leaves")          \
	X(QUERIES_RECEIVED, "queries_received", false, "IGMP and MLD queries of other routers")    \
	X(QUERIES_SENT, "queries_sent", false, "IGMP and MLD queries")                             \
	X(PIM_SENT, "pim_sent", false, "PIM messages")                                             \
	X(PIM_RECEIVED, "pim_received", false, "PIM messages of other routers")                    \
	X(JOINS_SENT, "overlay_joins_sent", false, "Join/Prune messages to root ITRs")             \
	X(JOINS_RECEIVED, "overlay_joins_received", false, "Join/Prune messages of accepted ETRs") \
	X(SMRS_SENT, "smrs_sent", false, "Solicit-Map-Requests, for sources that have left")       \
	X(SMRS_RECEIVED, "smrs_received", false, "Solicit-Map-Requests")                           \
	X(REGISTERS_SENT, "map_registers_sent", false, "Map-Register messages")                    \
	X(REGISTERS_RECEIVED, "map_registers_received", false, "authentic Map-Register messages")  \
	X(REQUESTS_SENT, "map_requests_sent", false, "Map-Request messages")                       \
	X(REQUESTS_RECEIVED, "map_requests_received", false, "Map-Request messages")               \
	X(REQUESTS_FORWARDED, "map_requests_forwarded", false,                                     \
	  "passed on to an ETR, a server or a DDT node")                                           \
	X(REFERRALS_SENT, "map_referrals_sent", false, "Map-Referral messages")                    \
	X(REFERRALS_RECEIVED, "map_referrals_received", false,                                     \
	  "Map-Referrals that we had asked for")                                                   \
	X(REPLIES_SENT, "map_replies_sent", false, "Map-Reply messages")                           \
	X(REPLIES_RECEIVED, "map_replies_received", false, "Map-Replies that we had asked for")    \
	X(NOTIFIES_SENT, "map_notifies_sent", false, "Map-Notifies of changed lists")              \
	X(NOTIFIES_RESENT, "map_notifies_resent", false, "those not acknowledged in time")         \
	X(NOTIFIES_RECEIVED, "map_notifies_received", false, "authentic Map-Notify messages")      \
	X(NOTIFY_ACKS_RECEIVED, "map_notify_acks_received", false, "authentic Map-Notify-Acks")    \
	X(PROBES_SENT, "probes_sent", false, "RLOC probes")                                        \
	X(PROBES_ANSWERED, "probes_answered", false, "those that got an answer in time")           \
	X(REGISTRATIONS_EXPIRED, "registrations_expired", false, "not refreshed in time")          \
	X(IDLE_EVICTIONS, "idle_evictions", false, "map-cache entries with no traffic")            \
	X(HELD_RELEASED, "held_released", false, "packets sent on after their lookup")             \
	X(SLOW_PATH_RECEIVED, "slow_path_received", false, "LISP packets by way of the socket")    \
	X(MEMBERSHIP_MALFORMED, "membership_malformed", true, "bad IGMP or MLD packets")           \
	X(MEMBERSHIP_IGNORED, "membership_ignored", true,                                          \
	  "from a wrong address, or with a TTL over 1")                                            \
	X(QUERIER_VERSION, "querier_version", true,                                                \
	  "General Queries of another version than ours")                                          \
	X(SSM_WITHOUT_SOURCE, "ssm_without_source", true, "any-source joins of an SSM group")      \
	X(GROUP_LIMIT, "group_limit", true, "joins beyond a link's max-groups")                    \
	X(SOURCE_LIMIT, "source_limit", true, "sources beyond a link's max-sources")               \
	X(PIM_MALFORMED, "pim_malformed", true, "PIM messages that do not parse")                  \
	X(PIM_IGNORED, "pim_ignored", true, "from a stranger, of another kind, or for another RP") \
	X(PIM_LIMIT, "pim_limit", true, "neighbours and joins beyond the limits of [pim]")         \
	X(JOIN_NOT_ACCEPTED, "join_not_accepted", true, "Join/Prunes from outside accept-from")    \
	X(JOIN_WRONG_TENANT, "join_wrong_tenant", true,                                            \
	  "joins that the ETR may not make in that instance")                                      \
	X(JOIN_REPEATED_ATTRIBUTE, "join_repeated_attribute", true,                                \
	  "sources with an attribute twice")                                                       \
	X(JOIN_UNKNOWN_TRANSPORT, "join_unknown_transport", true,                                  \
	  "sources with an unknown Transport")                                                     \
	X(JOIN_UNKNOWN_FAMILY, "join_unknown_family", true,                                        \
	  "sources with a Receiver RLOC of no known family")                                       \
	X(JOIN_WRONG_LENGTH, "join_wrong_length", true,                                            \
	  "sources with an attribute of the wrong length")                                         \
	X(JOIN_RLOC_REFUSED, "join_rloc_refused", true,                                            \
	  "joins for an RLOC or a group that is not allowed")                                      \
	X(JOIN_FOREIGN, "join_foreign", true, "joins for a source whose root we are not")          \
	X(JOIN_LIMIT, "join_limit", true, "joins beyond the limits of [overlay-pim]")              \
	X(UNDERLAY_LIMIT, "underlay_limit", true, "joins for which no underlay group was left")    \
	X(DISCOVERY_LIMIT, "discovery_limit", true, "packets of dynamic sources beyond 1,024")     \
	X(CONTROL_MALFORMED, "control_malformed", true, "LISP control messages that do not parse") \
	X(CONTROL_UNEXPECTED, "control_unexpected", true,                                          \
	  "messages for a role that we do not play")                                               \
	X(CONTROL_MISPLACED, "control_misplaced", true,                                            \
	  "control messages that came by a way that none may take")                                \
	X(HEARTBEAT_REFUSED, "heartbeat_refused", true,                                            \
	  "twins' heartbeats that are forged or replayed")                                         \
	X(TOO_BIG_IGNORED, "too_big_ignored", true,                                                \
	  "ICMP reports of a narrow path that are not true")                                       \
	X(AUTH_FAILED, "auth_failed", true, "messages that no key of ours has signed")             \
	X(REGISTER_REFUSED, "register_refused", true, "records that their site may not register")  \
	X(REGISTER_REPLAYED, "register_replayed", true, "Map-Registers whose nonce had not grown") \
	X(SITE_QUOTA, "site_quota", true, "records beyond their site's max-registrations")         \
	X(REGISTRATION_LIMIT, "registration_limit", true,                                          \
	  "records beyond the limits of [mapping]")                                                \
	X(LIST_FULL, "list_full", true, "RLOCs beyond the limit of one list")                      \
	X(SHARE_EXCEEDED, "share_exceeded", true,                                                  \
	  "refusals that keep one site from filling a shared table")                               \
	X(FAN_OUT_EXCEEDED, "fan_out_exceeded", true, "trees with more ETRs than room for them")   \
	X(TREE_LIMIT, "tree_limit", true, "streams that max-tree-places left with no tree")        \
	X(TREE_UNACKNOWLEDGED, "tree_unacknowledged", true,                                        \
	  "steps of a tree taken before a node was ready")                                         \
	X(WATCH_LIMIT, "watch_limit", true, "lookups that max-watches kept us from following")     \
	X(REPLY_RATE_LIMITED, "reply_rate_limited", true, "Map-Requests beyond a rate of replies") \
	X(REPLY_DENIED, "reply_denied", true, "long replies kept from unregistered askers")        \
	X(NOTIFY_UNSIGNED, "notify_unauthenticated", true, "Map-Notifies taken only as hints")     \
	X(STATE_FAILED, "state_failed", true, "times that the saved state could not be used")      \
	X(REPLY_UNSOLICITED, "reply_unsolicited", true, "Map-Replies that match no request")       \
	X(SEC_WRONG_KEY, "sec_wrong_key", true, "requests whose one-time key we cannot unwrap")    \
	X(SEC_UNSIGNED, "sec_unsigned", true, "plain replies to LISP-SEC requests")                \
	X(SEC_ALTERED, "sec_altered", true, "LISP-SEC replies with a wrong HMAC")                  \
	X(SEC_REPLAYED, "sec_replayed", true, "LISP-SEC replies whose one-time key is spent")      \
	X(SEC_OVERCLAIMED, "sec_overclaimed", true,                                                \
	  "replies for more than their server vouches for")                                        \
	X(REFERRAL_FORGED, "referral_not_authentic", true,                                         \
	  "Map-Referrals that no trusted key has signed")                                          \
	X(REQUEST_HOP_LIMIT, "request_hop_limit", true,                                            \
	  "Map-Requests that went from server to server in vain")                                  \
	X(REFERRAL_LOOP, "referral_loop", true, "Map-Referrals that lead no further down")         \
	X(DDT_UNRESOLVED, "ddt_unresolved", true, "requests that no DDT node took further")        \
	X(DDT_LIMIT, "ddt_limit", true, "requests beyond max-pending")                             \
	X(REMOTE_LIMIT, "remote_limit", true,                                                      \
	  "sources of other servers that we had no room to find")                                  \
	X(NOTIFY_STALE, "notify_stale", true, "Map-Notify records older than what we hold")        \
	X(NOTIFY_FOREIGN, "notify_foreign", true, "Map-Notify records for sources not ours")       \
	X(REQUEST_TIMEOUTS, "map_request_timeouts", true, "Map-Requests that got no answer")       \
	X(STREAM_LIMIT, "stream_limit", true, "streams beyond max-streams")                        \
	X(EID_LIMIT, "eid_limit", true, "unicast prefixes beyond max-eids")                        \
	X(SENDER_REFUSED, "sender_refused", true, "refusals of a sender that no Map-Server names") \
	X(SENDER_LIMIT, "sender_limit", true, "senders that we had no room to accept")             \
	X(LIST_LIMIT, "list_limit", true, "lists beyond max-lists, max-copies or max-rlocs")       \
	X(HELD_DROPPED, "held_dropped", true, "packets that could not wait for their lookup")      \
	X(SLOW_PATH_DROPPED, "slow_path_dropped", true,                                            \
	  "beyond slow-path-rate, or from a site link")                                            \
	X(SOCKET_OVERFLOW, "socket_overflow", true, "packets that came faster than we read")       \
	X(SEND_FAILED, "send_failed", true, "control packets that the kernel refused")             \
	X(KERNEL_FAILED, "kernel_failed", true, "map updates and netlink requests that failed")

enum counter {
#define X(constant, name, fault, meaning) COUNTER_##constant,
	COUNTERS(X)
#undef X
	COUNTER_COUNT
};

struct counter_info {
	const char *name;
	bool dropped;
	const char *meaning;
};

extern const struct counter_info counter_infos[COUNTER_COUNT];
