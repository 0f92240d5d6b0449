/*
 * The registry holds, for each unicast or multicast EID, the RLOCs of all its registrants
 * (8378bis §4.1.3). Each registrant replaces only its own RLOCs, and each RLOC expires by itself.
 */
#pragma once

#include "base/rloc_set.h"
#include "mapping/sites.h"

/* One unicast prefix has at most this many RLOCs. */
#define PREFIX_RLOCS_MAX 64
/* An entry that RTRs serve has at most this many members. */
#define ENTRY_MEMBERS_MAX 65536

struct registrant_key {
	const struct site *site;
	struct xtr_name name;
};

struct registrant {
	struct registrant_key key;
	UT_hash_handle hh;
	const struct auth_key *signs_with;
	struct address reaches_us_at;
	uint32_t references;
};

struct member {
	struct registrant *registrant;
	struct rloc_set *path; /* its RLOC and that RLOC's spares; NULL if it has no spares */
	struct instant expires;
	struct rloc rloc;
	uint16_t lifetime_minutes;
	bool wants_notify;
	bool is_rp;
	bool is_mobile;
	bool answers_itself;
	bool can_sign;
};

static inline bool member_is_configured(const struct member *member)
{
	return !instant_before(member->expires, NEVER);
}

typedef ARRAY(const struct member *) member_list_t;

/*
 * Each list is sorted by address and has no repeats. Any change to the registry makes both stale.
 */
struct stream_members {
	member_list_t etrs;
	member_list_t rtrs;
};

struct registry_entry {
	struct eid key;
	UT_hash_handle hh;
	struct registry *registry;
	struct timer timer;
	ARRAY(struct member) members;
};

/* Some entry has this pair of mask lengths. A lookup needs to try only such pairs. */
struct mask_pair {
	uint32_t prefix_length;
	uint32_t group_length;
	enum family group_family;
	uint32_t entries;
};

struct claim;

struct registry_observer {
	/* The entry's RLOCs have changed, or it is gone. */
	void (*changed)(struct registry_observer *observer, const struct eid *eid,
			struct instant now);
	/* An ITR is new to a prefix, and wants to hear of its sources' receivers. */
	void (*subscribed)(struct registry_observer *observer, const struct eid *prefix,
			   const struct member *member, struct instant now);
	/* A source has moved away from this ITR, which is about to be taken off its entry. */
	void (*displaced)(struct registry_observer *observer, const struct eid *source,
			  const struct member *member, struct instant now);
	/* An RTR has been added to an entry, or taken off one. */
	void (*rtr_counted)(struct registry_observer *observer, const struct address *rloc,
			    bool added);
	/* This says whether the (S,G) lists that a multicast claim covers have room for it. */
	bool (*covered_lists_have_room)(struct registry_observer *observer,
					const struct claim *claim);
};

struct registry {
	struct world *world;
	struct registry_observer *observer;
	const struct sites *sites;
	const struct site *first_site;
	uint32_t *site_members; /* the number of members of each site, for its quota */
	struct prefix_tree prefixes;
	struct known_rloc *known_rlocs;
	uint16_t warm_up_mark; /* not 0 while the lists may be incomplete */
	uint32_t member_count;
	struct registry_entry *entries;
	struct registrant *registrants;
	ARRAY(struct mask_pair) masks;
	eid_list_t rtr_entries; /* the entries with RTRs, each repeated once for each RTR */
	struct rloc_sets paths;
};

void registry_init(struct registry *registry, struct world *world,
		   struct registry_observer *observer, const struct sites *sites);
/*
 * A claim is all that one registrant registers for one EID. A claim with no RLOCs is a withdrawal.
 */
struct claim {
	struct eid eid;
	struct registrant_key registrant;
	const struct auth_key *key;
	struct address reaches_us_at;
	const struct rloc *rlocs;
	uint32_t rloc_count;
	struct instant expires;
	bool wants_notify;
	bool is_rp;
	bool is_mobile;
	bool answers_itself;
	bool can_sign;
	bool afresh;	/* The ITR wants all its lists again. */
	bool adds_only; /* The registrant's other RLOCs stay. */
};

enum claim_result {
	CLAIM_ACCEPTED,
	CLAIM_LIST_FULL,
	CLAIM_REGISTRY_FULL,
	CLAIM_TOO_MANY_RTRS,
	CLAIM_OVER_QUOTA,
};

enum claim_result registry_claim(struct registry *registry, const struct claim *claim,
				 struct instant now);
void registry_clear(struct registry *registry);
/* Call this for each new array of sites, once every registrant points into it. */
void registry_count_by_site(struct registry *registry);

/* This says whether anything in the instance is registered with that RLOC. */
bool registry_knows(const struct registry *registry, uint32_t instance, const struct address *rloc);

/*
 * This finds the longest registered unicast prefix that covers the EID's own prefix, or returns
 * NULL.
 */
const struct registry_entry *registry_find_prefix(const struct registry *registry,
						  const struct eid *eid);

/* This finds the entry that covers the EID with these mask lengths, or returns NULL. */
const struct registry_entry *registry_find_masked(const struct registry *registry,
						  const struct eid *eid,
						  const struct mask_pair *masks);
/*
 * This gathers the members of all the multicast entries that cover the EID. It is in receivers.c.
 */
struct stream_members registry_stream_members(const struct registry *registry,
					      const struct eid *eid);
void stream_members_clear(struct stream_members *on_stream);
/* The result is NULL if no member has that RLOC. */
const struct member *members_find(const member_list_t *members, const struct address *rloc);

/*
 * The next two functions are in quotas.c. The first says whether the EID's list would still fit
 * with the claim's RLOCs.
 */
bool registry_list_has_room(const struct registry *registry, const struct eid *eid,
			    const struct claim *claim);

enum claim_result registry_check_room(const struct registry *registry,
				      const struct registry_entry *entry,
				      const struct registrant *registrant,
				      const struct claim *claim);
/*
 * The next three functions are in entry_lookup.c. A registrant may have the same address in an
 * entry twice, as an RTR and as an ETR.
 */
struct member *entry_find_member(const struct registry_entry *entry,
				 const struct registrant *registrant, const struct rloc *rloc);
bool claim_has(const struct claim *claim, const struct rloc *rloc);

/* The result is the index of the first member whose address is not below `address`. */
uint32_t entry_lower_bound(const struct registry_entry *entry, const struct address *address);

static inline uint32_t *registry_members_of_site(const struct registry *registry,
						 const struct site *site)
{
	return &registry->site_members[site - registry->first_site];
}

void registrant_hold(struct registrant *registrant);
void registrant_release(struct registry *registry, struct registrant *registrant);
