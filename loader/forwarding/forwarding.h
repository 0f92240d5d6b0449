/*
 * The forwarding table. Every reason to forward is written here, and the datapath reads routes out.
 *
 * The table has an entry (entry.h) for each (S,G) and (*,G) that anyone has a say on. An (S,G)
 * points to its group's (*,G), which lasts as long as any of its sources. An entry records each
 * reason by itself: members and static joins as sets of vifs (vifs.h), the joins and asserts of
 * PIM, the mapping system's list of RLOCs, and the ETRs that have joined by PIM. The site's
 * prefixes (prefixes.h) say which sources are ours.
 *
 * Nothing that follows from these is stored. olists.h works out which links get a stream, and
 * route.h the whole route. The table calls out through four interfaces: observer.h to the datapath,
 * journal.h to the saved state, steering.h to the site's PIM, and signaling.h to the overlay's PIM.
 */
#pragma once

#include "base/interest.h"
#include "forwarding/entry.h"
#include "forwarding/journal.h"
#include "forwarding/observer.h"
#include "forwarding/prefixes.h"
#include "forwarding/settings.h"
#include "forwarding/signaling.h"
#include "forwarding/steering.h"

struct forwarding {
	struct forwarding_observer *observer;
	struct xtr_journal *journal; /* or NULL */
	struct forwarding_entry *entries;
	uint32_t static_joins; /* over all entries and links */
	uint32_t joined_count; /* the entries that need a route, though they have no mapping */
	site_prefix_list_t prefixes;
	site_prefix_list_t ranges; /* the ranges in which dynamic EIDs may appear */
	const struct rtr_settings *rtr;
	const prefix_list_t *underlay_groups; /* the groups that we register, or NULL */
	struct signaling *signaling;	      /* or NULL */
	struct steering *steering;	      /* or NULL */
	/* For each family, another router serves the hosts on these links (8378bis §6). */
	vif_set_t deferring[2];
};

static inline vif_set_t forwarding_deferring(const struct forwarding *table, const struct sg *sg)
{
	return table->deferring[sg->group.family == FAMILY_IPV6];
}

void forwarding_init(struct forwarding *table, struct forwarding_observer *observer,
		     const struct rtr_settings *rtr, const prefix_list_t *underlay_groups);
void forwarding_clear(struct forwarding *table);

void forwarding_set_prefixes(struct forwarding *table, const site_prefix_list_t *prefixes);

/* Call this when the configuration of the links has changed. */
void forwarding_announce_all(const struct forwarding *table);
/* Call this when the steering of a stream has changed. */
void forwarding_announce(const struct forwarding *table, const struct sg *sg);
/* This says whether an idle stream's list must stay, because no packet would come without it. */
bool forwarding_needs_mapping(const struct forwarding *table, const struct sg *sg);
/* This returns the vif behind which the stream's source lives, by longest match, or 0. */
uint32_t forwarding_vif_of(const struct forwarding *table, const struct sg *sg);

/*
 * This returns the longest range of dynamic EIDs that contains the source, or NULL. The range must
 * be on that vif, unless `vif` is 0.
 */
const struct site_prefix *forwarding_range_of(const struct forwarding *table, const struct sg *sg,
					      uint32_t vif);

static inline bool forwarding_discovers_in(const struct forwarding *table,
					   const struct site_prefix *range)
{
	return !(table->deferring[range->eid.prefix.address.family == FAMILY_IPV6] &
		 vif_bit(range->vif));
}

/* This says whether the source is ours, or may turn out to be a dynamic EID of ours. */
static inline bool forwarding_has_source(const struct forwarding *table, const struct sg *sg)
{
	return forwarding_vif_of(table, sg) || forwarding_range_of(table, sg, 0);
}

void forwarding_set_joined(struct forwarding *table, const struct sg *sg,
			   const struct joined *joined);
/* This returns the RLOCs that ETRs have joined by PIM, or NULL. */
struct rloc_set *forwarding_joined(const struct forwarding *table, const struct sg *sg);

void forwarding_set_interest(struct forwarding *table, const struct sg *sg, uint32_t vif,
			     enum origin origin, enum interest interest);
void forwarding_set_host(struct forwarding *table, const struct sg *group, uint32_t vif,
			 bool member);

/* This returns the links that ask for exactly this stream. */
vif_set_t forwarding_wanted(const struct forwarding *table, const struct sg *sg,
			    enum origin origin);

/* These two functions return false if nothing has changed. */
bool forwarding_set_routing(struct forwarding *table, const struct sg *sg,
			    const struct routing *routing);
bool forwarding_set_deferring(struct forwarding *table, enum family family, vif_set_t vifs);

/* This says whether we relay the stream as an RTR. We never do so for a source of our own. */
bool forwarding_relays(const struct forwarding *table, const struct sg *sg);
/*
 * Call this just before the mapping of that tree version is set. An RTR keeps the former list
 * beside the new list for a while.
 */
void forwarding_set_version(struct forwarding *table, const struct sg *sg, uint16_t version,
			    struct instant now);
/*
 * Call this instead of forwarding_set_version() for a list that has been in use already. `saved` is
 * what the entry had in its `version`, and the result is that without the mark.
 */
uint16_t forwarding_adopt_version(struct forwarding *table, const struct sg *sg, uint16_t saved,
				  struct instant now);
/* This drops the former list if its time is up. It returns when that will be, or else NEVER. */
struct instant forwarding_age_former(struct forwarding *table, const struct sg *sg,
				     struct instant now);
/*
 * This stores the mapping system's list for a local or a relayed source. Until the stream has a
 * mapping, the datapath reports its packets as misses.
 */
void forwarding_set_mapping(struct forwarding *table, const struct sg *sg, struct rloc_set *rlocs);
bool forwarding_is_mapped(const struct forwarding *table, const struct sg *sg);
void forwarding_remove_mapping(struct forwarding *table, const struct sg *sg);
