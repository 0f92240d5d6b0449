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
/* One xTR has at most this many RLOCs in one multicast entry, not counting their spares. */
#define XTR_RLOCS_MAX 32
/* One site's multicast entries have at most this many pairs of mask lengths. */
#define SITE_MASK_PAIRS_MAX 256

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
	uint64_t serial; /* A member that came later has a higher one. */
	struct rloc rloc;
	uint16_t lifetime_minutes;
	bool wants_notify;
	bool is_rp;
	bool is_mobile;
	bool answers_itself;
	bool can_sign;
	bool is_indirect; /* Its first Map-Register came from an address other than its RLOC. */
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
	uint32_t users; /* entries in the registry's list, and members in a site's */
};

typedef ARRAY(struct mask_pair) mask_list_t;

struct site_usage {
	uint32_t members;
	uint32_t rtrs;
	uint32_t range_joins; /* the ETRs in entries for a range of groups */
	mask_list_t masks;    /* those of its multicast entries */
};

static inline bool eid_is_range(const struct eid *eid)
{
	return eid_is_multicast(eid) && !prefix_is_host(&eid->group);
}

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
	ARRAY(struct site_usage) usages; /* in the order of the sites */
	struct prefix_tree prefixes;
	struct known_rloc *known_rlocs;
	struct known_rloc *known_addresses; /* the same, by address alone */
	uint16_t warm_up_mark;		    /* not 0 while the lists may be incomplete */
	uint32_t member_count;
	uint64_t last_serial;
	struct registry_entry *entries;
	struct registry_entry *next_to_evict; /* or NULL */
	struct registrant *registrants;
	mask_list_t masks;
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
	const struct address *sender; /* the source of the Map-Register; NULL if there was none */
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

static inline bool claim_is_indirect(const struct claim *claim, const struct rloc *rloc)
{
	return claim->sender && !address_equal(claim->sender, &rloc->address);
}

enum claim_result {
	CLAIM_ACCEPTED,
	CLAIM_LIST_FULL,
	CLAIM_REGISTRY_FULL,
	CLAIM_TOO_MANY_RTRS,
	CLAIM_OVER_QUOTA,
	CLAIM_TOO_MANY_RLOCS,
	CLAIM_TOO_MANY_RANGE_JOINS,
	CLAIM_TOO_MANY_MASKS,
};

enum claim_result registry_claim(struct registry *registry, const struct claim *claim,
				 struct instant now);
void registry_clear(struct registry *registry);
/* The entry is gone afterwards if that was its last member. */
void registry_evict(struct registry_entry *entry, const struct member *member, struct instant now);

/*
 * The next eight functions are in usage.c. Call the first for each new array of sites, once every
 * registrant points into it.
 */
void registry_count_by_site(struct registry *registry);
void registry_count_usage(const struct registry_entry *entry, const struct member *member,
			  bool joining);
void registry_clear_usage(struct registry *registry);
/* The result is NULL if the list lacks the EID's pair of mask lengths. */
struct mask_pair *masks_find(const mask_list_t *masks, const struct eid *eid);
void masks_count(mask_list_t *masks, const struct eid *eid, bool adding);
/* The result is NULL if nothing in the instance is registered with that RLOC. */
const struct site *registry_site_of(const struct registry *registry, uint32_t instance,
				    const struct address *rloc);
/* This says whether anything in the instance is registered with that RLOC. */
bool registry_knows(const struct registry *registry, uint32_t instance, const struct address *rloc);
bool registry_knows_anywhere(const struct registry *registry, const struct address *rloc);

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
/* This does the same, but a unicast prefix's list has the members of no shorter prefix. */
static inline const struct registry_entry *registry_find_on_list(const struct registry *registry,
								 const struct eid *eid,
								 const struct mask_pair *masks)
{
	return eid_is_multicast(eid) || masks->prefix_length == eid->prefix.length
		       ? registry_find_masked(registry, eid, masks)
		       : NULL;
}

/*
 * This gathers the members of all the multicast entries that cover the EID. It is in receivers.c.
 */
struct stream_members registry_stream_members(const struct registry *registry,
					      const struct eid *eid);
void stream_members_clear(struct stream_members *on_stream);
/* The result is NULL if no member has that RLOC. */
const struct member *members_find(const member_list_t *members, const struct address *rloc);

/*
 * This shortens a list of the EID's members to `limit`, and logs whose are left out. The list must
 * be sorted by address, with no repeats, and stays so. It is in selection.c.
 */
void registry_select(const struct registry *registry, const struct eid *eid, member_list_t *list,
		     uint32_t limit, struct instant now);

/* This is what a claim would add to the registry. */
struct growth {
	uint32_t members;
	uint32_t etrs;
	uint32_t rtrs;
};

/*
 * The next two functions are in quotas.c. The first says whether the RLOCs that the claim's site
 * has on the EID's list would still fit with those of the claim.
 */
bool registry_list_has_room(const struct registry *registry, const struct eid *eid,
			    const struct claim *claim);
enum claim_result registry_check_quotas(const struct registry *registry,
					const struct registry_entry *entry,
					const struct registrant *registrant,
					const struct claim *claim, struct growth *growth);
/* This may evict other sites' members, and so discard `entry`. It is in eviction.c. */
enum claim_result registry_make_room(struct registry *registry, const struct registry_entry *entry,
				     const struct claim *claim, const struct growth *growth,
				     struct instant now);

/*
 * The next three functions are in entry_lookup.c. A registrant may have the same address in an
 * entry twice, as an RTR and as an ETR.
 */
struct member *entry_find_member(const struct registry_entry *entry,
				 const struct registrant *registrant, const struct rloc *rloc);
bool claim_has(const struct claim *claim, const struct rloc *rloc);

/* The result is the index of the first member whose address is not below `address`. */
uint32_t entry_lower_bound(const struct registry_entry *entry, const struct address *address);

static inline struct site_usage *registry_usage_of(const struct registry *registry,
						   const struct site *site)
{
	return &registry->usages.items[site - registry->first_site];
}

void registrant_hold(struct registrant *registrant);
void registrant_release(struct registry *registry, struct registrant *registrant);
