/*
 * The router side of IGMP and MLD on one link, for one family (RFC 3376 §6 and §7, RFC 3810 §7 and
 * §8, RFC 4604 §3). router.c elects the querier and sorts packets; group.c holds the state tables.
 */
#pragma once

#include "base/interest.h"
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

/* That one host wants one source, or with no family any. */
struct host_claim {
	struct address host;
	struct address source;
	struct instant expires;
};

struct member_source {
	struct address address;
	struct instant expires; /* once past: blocked in EXCLUDE mode, gone in INCLUDE mode */
	enum interest announced;
	uint8_t queries_left;
	bool listed; /* in the record being applied */
	bool doomed;
};

struct member_group {
	struct address key;
	UT_hash_handle hh;
	struct router *router;
	struct timer timer;
	ARRAY(struct member_source) sources; /* sorted */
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
	/* A source with no family is any source. Gains are told before losses. */
	void (*interest)(struct router *router, const struct address *group,
			 const struct address *source, enum interest interest, struct instant now);
	/* This machine's own stack has reported the group, which holds while the group does. */
	void (*host_member)(struct router *router, const struct address *group, bool member);
};

/* The owner sets the first five fields and leaves the rest zero. */
struct router {
	struct world *world;
	const struct router_ops *ops;
	const struct membership_settings *settings;
	const char *link_name;
	enum family family;

	struct address address; /* ours; no family if we have none */
	struct address other_querier;
	struct timer timer; /* the next General Query, or the other querier's timeout */
	struct member_group *groups;
	uint32_t source_count;
	uint32_t claim_count;
	uint32_t queries_seen;	     /* General Queries since the start, ours or another's */
	struct instant all_heard_at; /* every host has answered enough of them by then */
	struct rate_limit retorts;
	uint32_t startup_queries_left;
	struct instant relearned_at;
	uint32_t robustness; /* these two follow the querier */
	duration_t query_interval;
};

/* Starts as querier. Call it again when the link comes up or our address changes. */
void router_start(struct router *router, const struct address *address, struct instant now);

/*
 * For a daemon that follows a dead one. What that knew of a source, or with no family of any, holds
 * until the hosts have had time to answer a few quick queries. Give a group's any source first.
 */
void router_adopt(struct router *router, const struct address *group, const struct address *source,
		  enum interest interest, struct instant now);
/* That this machine's own stack is a member of a group, adopted or heard. */
void router_note_host(struct router *router, const struct address *group);
/* Forgets every member. */
void router_stop(struct router *router, struct instant now);

/* `from_host` says that this machine sent the packet. */
void router_receive(struct router *router, struct reader packet, bool from_host,
		    struct instant now);

static inline bool router_is_querier(const struct router *router)
{
	return router->other_querier.family == FAMILY_NONE;
}

static inline duration_t router_membership_interval(const struct router *router)
{
	return router->robustness * router->query_interval + router->settings->query_response;
}

enum gmp_version router_version(const struct router *router);

const struct member_source *group_source(const struct member_group *group,
					 const struct address *address);

/* The Group Compatibility Mode. */
enum gmp_version group_version(const struct member_group *group, struct instant now);
