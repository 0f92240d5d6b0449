/*
 * What has been registered: for each EID, unicast or multicast, the RLOCs of all its registrants
 * (8378bis §4.1.3). Each registrant replaces only its own RLOCs, and each expires by itself.
 */
#pragma once

#include "base/rloc_set.h"
#include "mapping/sites.h"

/* The RLOCs of one unicast prefix. */
#define PREFIX_RLOCS_MAX 64
/* Of an entry that RTRs serve. */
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
	struct rloc_set *path; /* its RLOC and that one's spares; NULL with none */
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

/* Sorted by address, and each once. Any change to the registry makes it stale. */
struct audience {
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

/* A pair of mask lengths that some entry has: the only ones worth trying in a lookup. */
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
	/* A source has moved away from that ITR, which is about to be taken off its entry. */
	void (*displaced)(struct registry_observer *observer, const struct eid *source,
			  const struct member *member, struct instant now);
	/* An RTR has been added to an entry, or taken off one. */
	void (*rtr_counted)(struct registry_observer *observer, const struct address *rloc,
			    bool added);
	/* Whether the (S,G) lists that a newcomer to a multicast entry would be on can take it. */
	bool (*covered_lists_have_room)(struct registry_observer *observer,
					const struct claim *claim);
};

struct registry {
	struct world *world;
	struct registry_observer *observer;
	const struct sites *sites;
	const struct site *first_site;
	uint32_t *site_members; /* by site, for their quotas */
	struct prefix_tree prefixes;
	struct known_rloc *known_rlocs;
	uint16_t warm_up_mark; /* not 0 while the lists may be incomplete */
	uint32_t member_count;
	struct registry_entry *entries;
	struct registrant *registrants;
	ARRAY(struct mask_pair) masks;
	eid_list_t rtr_entries; /* once for each of their RTRs */
	struct rloc_sets paths;
};

void registry_init(struct registry *registry, struct world *world,
		   struct registry_observer *observer, const struct sites *sites);
/* One registrant's whole say on one EID. No RLOCs withdraw it. */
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
	bool afresh;	/* it wants all its lists again */
	bool adds_only; /* leaves the registrant's other RLOCs */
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
/* For each new array of sites, once every registrant points into it. */
void registry_count_by_site(struct registry *registry);

/* Whether anything in the instance is registered with that RLOC. */
bool registry_knows(const struct registry *registry, uint32_t instance, const struct address *rloc);

/* The longest registered unicast prefix that covers the EID's own prefix, or NULL. */
const struct registry_entry *registry_find_prefix(const struct registry *registry,
						  const struct eid *eid);

/* The entry that covers the EID with these mask lengths, or NULL. */
const struct registry_entry *registry_find_masked(const struct registry *registry,
						  const struct eid *eid,
						  const struct mask_pair *masks);
/* Of all the multicast entries that cover the EID. In receivers.c. */
struct audience registry_audience(const struct registry *registry, const struct eid *eid);
void audience_clear(struct audience *audience);
/* NULL if none has that RLOC. */
const struct member *members_find(const member_list_t *members, const struct address *rloc);

/* These two are in quotas.c. Whether the EID's list would still fit with the claim's RLOCs. */
bool registry_list_has_room(const struct registry *registry, const struct eid *eid,
			    const struct claim *claim);

enum claim_result registry_check_room(const struct registry *registry,
				      const struct registry_entry *entry,
				      const struct registrant *registrant,
				      const struct claim *claim);
/* These three are in entry_lookup.c. One address may be a registrant's both as an RTR and as an
 * ETR. */
struct member *entry_find_member(const struct registry_entry *entry,
				 const struct registrant *registrant, const struct rloc *rloc);
bool claim_has(const struct claim *claim, const struct rloc *rloc);

/* The index of the first member whose address is not below that one. */
uint32_t entry_lower_bound(const struct registry_entry *entry, const struct address *address);

static inline uint32_t *registry_members_of_site(const struct registry *registry,
						 const struct site *site)
{
	return &registry->site_members[site - registry->first_site];
}

void registrant_hold(struct registrant *registrant);
void registrant_release(struct registry *registry, struct registrant *registrant);
