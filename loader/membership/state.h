/* The structures of an IGMP or MLD router, which router.h describes. */
#pragma once

#include "base/interest.h"
#include "base/locality.h"
#include "base/table.h"
#include "base/world.h"
#include "wire/gmp.h"

struct membership_settings {
	uint32_t igmp_version;
	uint32_t mld_version;
	uint32_t robustness;
	duration_t query_interval;
	duration_t query_response;
	duration_t startup_response;
	duration_t last_member_interval;
	uint32_t max_groups;
	uint32_t max_sources;
	uint32_t fast_leave;
	uint32_t max_claims;
};

/* A claim says that one host wants one source, or any source if `source` has no family. */
struct host_claim {
	struct address host;
	struct address source;
	struct instant expires;
};

struct member_source {
	struct address address;
	/* After this time the source is blocked in EXCLUDE mode, and gone in INCLUDE mode. */
	struct instant expires;
	enum interest announced;
	uint8_t queries_left;
	bool listed; /* The record that is being applied lists this source. */
	bool to_delete;
};

struct member_group {
	struct address key;
	UT_hash_handle hh;
	struct router *router;
	struct timer timer;
	ARRAY(struct member_source) sources; /* sorted by address */
	ARRAY(struct host_claim) claims;
	struct instant unknown_hosts_until;
	struct instant created;
	struct instant expires; /* the group timer, in EXCLUDE mode */
	struct instant v1_hosts_until;
	struct instant v2_hosts_until;
	struct instant next_query;
	struct address last_reporter;
	uint8_t queries_left;
	bool exclude;
	bool announced_any_source;
	bool joined_by_host;
};

struct router_ops {
	void (*send_query)(struct router *router, const struct gmp_query *query);
	/* A source with no family is any source. Gains are reported before losses. */
	void (*interest)(struct router *router, const struct address *group,
			 const struct address *source, enum interest interest, struct instant now);
	/*
	 * This machine's own stack has reported the group. It counts as a member while the group
	 * lasts.
	 */
	void (*host_member)(struct router *router, const struct address *group, bool member);
	/* This may be NULL, and every address then passes the checks. */
	enum locality (*locate)(struct router *router, const struct address *address);
};

struct router {
	struct world *world;
	const struct router_ops *ops;
	const struct membership_settings *settings;
	const char *link_name;
	enum family family;

	struct address address; /* our address; no family if we have none */
	struct address other_querier;
	struct timer timer; /* the next General Query, or the other querier's timeout */
	struct member_group *groups;
	uint32_t source_count;
	uint32_t claim_count;
	uint32_t queries_seen;	     /* General Queries since the start, ours or another's */
	struct instant all_heard_at; /* Every host has answered enough General Queries by then. */
	struct rate_limit querier_reassertions;
	uint32_t startup_queries_left;
	struct instant relearned_at;
	/* The robustness and the query interval follow those of the current querier. */
	uint32_t robustness;
	duration_t query_interval;
};

static inline bool router_is_querier(const struct router *router)
{
	return router->other_querier.family == FAMILY_NONE;
}

static inline duration_t router_membership_interval(const struct router *router)
{
	return router->robustness * router->query_interval + router->settings->query_response;
}

static inline enum gmp_version router_version(const struct router *router)
{
	return router->family == FAMILY_IPV6 ? router->settings->mld_version + 1
					     : router->settings->igmp_version;
}
