/*
 * The forwarding table. Every reason to forward is written here, and the datapath reads routes out.
 * Site links go by number, from 1; a set of them is a bit mask.
 */
#pragma once

#include "base/instant.h"
#include "base/interest.h"
#include "base/rloc_set.h"
#include "xtr_common/settings.h"

#define VIFS_MAX 64

typedef uint64_t vif_set_t;

static inline vif_set_t vif_bit(uint32_t vif)
{
	return vif ? (vif_set_t)1 << (vif - 1) : 0;
}

/* Of a set that is not empty. */
static inline uint32_t first_vif(vif_set_t vifs)
{
	return (uint32_t)__builtin_ctzll(vifs) + 1;
}

enum origin {
	ORIGIN_MEMBERSHIP,
	ORIGIN_STATIC,
	ORIGIN_COUNT,
};

enum prefix_role {
	PREFIX_OF_SOURCES,
	PREFIX_OF_OWN_RP,
	PREFIX_OF_OTHER_RP,
	PREFIX_OF_DYNAMIC_EID,
	PREFIX_OF_REAL_ADDRESS,	 /* of a transparent host, which the core routes by itself */
	PREFIX_OF_DYNAMIC_RANGE, /* a range, in which a source is ours only once we have found it */
};

struct site_prefix {
	struct eid eid;
	uint32_t vif;
	enum prefix_role role;
	uint32_t routed; /* its link has PIM, so no packet may come unless we join */
};

typedef ARRAY(struct site_prefix) site_prefix_list_t;

#define DYNAMIC_EIDS_MAX 1024

/* NULL if it is not among them. */
const struct site_prefix *site_prefixes_find(const site_prefix_list_t *prefixes,
					     const struct eid *eid);

/* What is to happen to the packets of one stream. */
struct route {
	uint32_t incoming_vif; /* 0: they come from the core */
	vif_set_t links;
	vif_set_t hosts;      /* links on which this machine's own stack is a member */
	vif_set_t neighbours; /* links on which a unicast packet's destination lives */
	vif_set_t watched;    /* links on which a packet's arrival is news to PIM */
	vif_set_t yielded;    /* links that another router serves in our place */
	struct rloc_set *rlocs;
	struct address via; /* the underlay group by which they must come; no family for unicast */
	struct rloc_set *former; /* of an RTR: for packets of the tree's last version */
	uint16_t version;	 /* that one, or what an ITR writes into its packets; or 0 */
	bool is_newcomer; /* to its tree: `version` is the present one, and all others are former */
	bool relays;	  /* as an RTR */
	bool echoes; /* onto incoming_vif, for packets that have come there only inside Registers */
	bool standby; /* another ITR replicates it */
	bool held;    /* PIM wants every packet to go by way of the daemon */
};

/* What PIM knows of one stream. */
struct routing {
	vif_set_t joined;
	vif_set_t pruned; /* off the shared tree */
	vif_set_t lost;	  /* in an assert, as is the next */
	vif_set_t won;
	vif_set_t joined_by_twin; /* only for the site's own sources: it registers for the others
				      itself */
	vif_set_t pending; /* changes nothing yet, but the stream must have an entry of its own */
};

struct former_list {
	struct rloc_set *rlocs;
	struct instant until;
	uint16_t version; /* 0 if we were in no tree */
};

/* What ETRs have joined by PIM. An (S,G) that has none set takes its group's. */
struct joined {
	bool is_set;
	bool relayed; /* as a border node, so we must ask for the stream ourselves */
	struct rloc_set *rlocs;
	struct rloc_set *merged; /* with the entry's own list; the table fills it in */
};

struct forwarding_entry {
	struct sg key;
	bool mapped;
	uint16_t version; /* of its tree, or 0 */
	UT_hash_handle hh;
	/* The group's (*,G) entry, which outlives its sources. */
	struct forwarding_entry *any_source;
	union {
		LIST_HEAD(, forwarding_entry) sources;
		LIST_ENTRY(forwarding_entry) siblings;
	};
	vif_set_t wanted[ORIGIN_COUNT];
	union {
		vif_set_t hosts;   /* of a (*,G) */
		vif_set_t blocked; /* of an (S,G) */
	};
	struct routing *routing; /* NULL if it would be all zero */
	struct rloc_set *rlocs;
	struct joined *joined; /* these two may be NULL */
	struct former_list *former;
};

static inline vif_set_t forwarding_entry_wanted(const struct forwarding_entry *entry)
{
	return entry->wanted[ORIGIN_MEMBERSHIP] | entry->wanted[ORIGIN_STATIC];
}

struct forwarding_observer {
	/* Only a hint to call forwarding_route(), which it must not do at once. */
	void (*route_changed)(struct forwarding_observer *observer, const struct sg *sg);
};

/* Told at once of all that the next daemon would need; see saved.h. */
struct xtr_journal {
	void (*stream_changed)(struct xtr_journal *journal, const struct sg *sg);
	void (*eid_changed)(struct xtr_journal *journal, const struct eid *prefix);
	void (*links_changed)(struct xtr_journal *journal);
	void (*joins_changed)(struct xtr_journal *journal, const struct sg *sg);
};

/* PIM's say, where it runs. */
struct steering {
	/* Has the last word on a route's way in, and on whether we replicate. */
	void (*steer)(struct steering *steering, const struct sg *sg, struct route *route);
	/* Whether a routed source that sends again would be heard of, with no join of ours. */
	bool (*will_learn_of)(struct steering *steering, const struct sg *sg);
	/* As route_changed(). */
	void (*changed)(struct steering *steering, const struct sg *sg);
};

/* PIM across the overlay, in place of Map-Registers. */
struct signaling {
	bool (*covers)(struct signaling *signaling, const struct sg *sg);
	void (*want)(struct signaling *signaling, const struct sg *sg, bool wanted,
		     struct instant now);
	/* The RLOC or the group by which it has asked for the stream; NULL if it has not. */
	const struct address *(*incoming_rloc)(struct signaling *signaling, const struct sg *sg);
	void (*solicited)(struct signaling *signaling, const struct eid *source,
			  struct instant now);
	void (*reach_changed)(struct signaling *signaling, const struct address *rloc,
			      struct instant now);
	/* Our prefixes or our RLOCs have. */
	void (*identity_changed)(struct signaling *signaling, struct instant now);
};

struct forwarding {
	struct forwarding_observer *observer;
	struct xtr_journal *journal; /* or NULL */
	struct forwarding_entry *entries;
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
/* These three are in joined.c. */
struct rloc_set *forwarding_joined(const struct forwarding *table, const struct sg *sg);
void forwarding_entry_merge(struct forwarding_entry *entry);
void forwarding_entry_drop_joined(struct forwarding_entry *entry);

static inline struct rloc_set *forwarding_entry_rlocs(const struct forwarding_entry *entry)
{
	return entry->joined ? entry->joined->merged : entry->rlocs;
}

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

/*
 * In olists.c, each narrower than the last.
 * The links that want this source, by name or as any.
 */
vif_set_t forwarding_interested_links(const struct forwarding *table, const struct sg *sg);
/* Those that are ours to serve, but for asserts. */
vif_set_t forwarding_contested_links(const struct forwarding *table, const struct sg *sg);
/* Those that we do serve. */
vif_set_t forwarding_links(const struct forwarding *table, const struct sg *sg);

/* Whether we serve any, or an ETR, for the sake of exactly this stream, and so must ask for it. */
bool forwarding_asks_for(const struct forwarding *table, const struct sg *sg);
/* The same, unless PIM does the asking. */
bool forwarding_registers(const struct forwarding *table, const struct sg *sg);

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

/* Whether it has anything of its own, beyond holding a group's sources together. */
bool forwarding_entry_matters(const struct forwarding_entry *entry);
/* False if the datapath is to have no entry. The route's RLOCs are borrowed. */
bool forwarding_route(const struct forwarding *table, const struct sg *sg, struct route *route);
