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
	site_prefix_list_t prefixes;
	site_prefix_list_t ranges; /* those to roam in */
	const struct rtr_settings *rtr;
	const prefix_list_t *underlay_groups; /* that we register, or NULL */
	struct signaling *signaling;	      /* or NULL */
	struct steering *steering;	      /* or NULL */
	vif_set_t deferring[2]; /* by family: the links whose hosts another router serves (8378bis
				    §6) */
};

static inline vif_set_t forwarding_deferring(const struct forwarding *table, const struct sg *sg)
{
	return table->deferring[sg->group.family == FAMILY_IPV6];
}

void forwarding_init(struct forwarding *table, struct forwarding_observer *observer,
		     const struct rtr_settings *rtr, const prefix_list_t *underlay_groups);
void forwarding_clear(struct forwarding *table);

void forwarding_set_prefixes(struct forwarding *table, const site_prefix_list_t *prefixes);

/* For a change in how links are configured. */
void forwarding_announce_all(const struct forwarding *table);
/* For a change in how a stream is steered. */
void forwarding_announce(const struct forwarding *table, const struct sg *sg);
/* Whether the stream's list must stay though no packet comes, since none would without it. */
bool forwarding_needs_mapping(const struct forwarding *table, const struct sg *sg);
/* The link behind which the stream's source lives, by longest match, or 0. */
uint32_t forwarding_vif_of(const struct forwarding *table, const struct sg *sg);

/* The longest range that the source may roam in, on that link or with 0 on any; or NULL. */
const struct site_prefix *forwarding_range_of(const struct forwarding *table, const struct sg *sg,
					      uint32_t vif);

static inline bool forwarding_discovers_in(const struct forwarding *table,
					   const struct site_prefix *range)
{
	return !(table->deferring[range->eid.prefix.address.family == FAMILY_IPV6] &
		 vif_bit(range->vif));
}

/* Whether it is ours, or may turn out to be. */
static inline bool forwarding_has_source(const struct forwarding *table, const struct sg *sg)
{
	return forwarding_vif_of(table, sg) || forwarding_range_of(table, sg, 0);
}

void forwarding_set_joined(struct forwarding *table, const struct sg *sg,
			   const struct joined *joined);
/* Gives the RLOCs that ETRs have joined by PIM, or NULL. */
struct rloc_set *forwarding_joined(const struct forwarding *table, const struct sg *sg);

void forwarding_set_interest(struct forwarding *table, const struct sg *sg, uint32_t vif,
			     enum origin origin, enum interest interest);
void forwarding_set_host(struct forwarding *table, const struct sg *group, uint32_t vif,
			 bool member);

/* The links that ask for exactly this stream. */
vif_set_t forwarding_wanted(const struct forwarding *table, const struct sg *sg,
			    enum origin origin);

/* Both are false if nothing has changed. */
bool forwarding_set_routing(struct forwarding *table, const struct sg *sg,
			    const struct routing *routing);
bool forwarding_set_deferring(struct forwarding *table, enum family family, vif_set_t vifs);

/* Whether we are an RTR for a source that is not ours. */
bool forwarding_relays(const struct forwarding *table, const struct sg *sg);
/*
 * Just before the mapping of that version is set.
 * An RTR keeps the last one beside it for a while.
 */
void forwarding_set_version(struct forwarding *table, const struct sg *sg, uint16_t version,
			    struct instant now);
/* In its place, for a list that has been in use already. */
void forwarding_adopt_version(struct forwarding *table, const struct sg *sg, uint16_t version);
/* Drops the last one when its time is up; and says when it will be. */
struct instant forwarding_age_former(struct forwarding *table, const struct sg *sg,
				     struct instant now);
/*
 * What the mapping system says of a local or a relayed source.
 * Without it the datapath reports a miss.
 */
void forwarding_set_mapping(struct forwarding *table, const struct sg *sg, struct rloc_set *rlocs);
bool forwarding_is_mapped(const struct forwarding *table, const struct sg *sg);
void forwarding_remove_mapping(struct forwarding *table, const struct sg *sg);
