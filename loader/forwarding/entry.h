/* One (S,G) or (*,G) of the forwarding table, with every reason to forward it. */
#pragma once

#include "base/instant.h"
#include "base/rloc_set.h"
#include "forwarding/vifs.h"

enum origin {
	ORIGIN_MEMBERSHIP,
	ORIGIN_STATIC,
	ORIGIN_COUNT,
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

static inline struct rloc_set *forwarding_entry_rlocs(const struct forwarding_entry *entry)
{
	return entry->joined ? entry->joined->merged : entry->rlocs;
}

/* Whether it has anything of its own, beyond holding a group's sources together. */
bool forwarding_entry_matters(const struct forwarding_entry *entry);

/* Gives what ETRs have joined for the entry or else for its group. The entry may be NULL. */
const struct joined *forwarding_entry_joined(const struct forwarding_entry *entry);

/* Merges those ETRs with the mapping system's list, after either has changed. */
void forwarding_entry_merge(struct forwarding_entry *entry);
void forwarding_entry_drop_joined(struct forwarding_entry *entry);
