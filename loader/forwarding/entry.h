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
	vif_set_t pruned; /* links that have pruned the source off the shared tree */
	vif_set_t lost;	  /* links on which we have lost an assert */
	vif_set_t won;	  /* links on which we have won an assert */
	/*
	 * A join by a twin (another xTR of our site) counts only for the site's own sources, since
	 * the twin registers for other sources itself.
	 */
	vif_set_t joined_by_twin;
	/* These links change no route yet, but the stream must have an entry of its own. */
	vif_set_t pending;
};

struct former_list {
	struct rloc_set *rlocs;
	struct instant until;
	uint16_t version; /* 0 if we relayed for no tree, so that any other version is former */
};

/*
 * A version has 12 bits. This mark beside them says that the RTR is new to the tree, and is saved
 * with them, so that the next daemon knows it too.
 */
#define VERSION_MARK_NEWCOMER 0x8000

/* This holds what ETRs have joined by PIM. An (S,G) without `is_set` uses its group's joins. */
struct joined {
	bool is_set;
	bool relayed; /* We serve the joins as a border node, so we must ask for the stream. */
	struct rloc_set *rlocs;
	struct rloc_set *merged; /* `rlocs` and the entry's own list; the table fills it in */
};

struct forwarding_entry {
	struct sg key;
	bool mapped;
	bool is_counted;  /* in the table's joined_count */
	uint16_t version; /* the version of the stream's RTR tree, or 0, and its mark */
	UT_hash_handle hh;
	/* An (S,G) points here to its group's (*,G) entry, which outlives its sources. */
	struct forwarding_entry *any_source;
	union {
		LIST_HEAD(, forwarding_entry) sources;
		LIST_ENTRY(forwarding_entry) siblings;
	};
	vif_set_t wanted[ORIGIN_COUNT];
	union {
		vif_set_t hosts;   /* in a (*,G): links on which our own stack is a member */
		vif_set_t blocked; /* in an (S,G): links whose hosts block the source */
	};
	struct routing *routing; /* NULL if it would be all zero */
	struct rloc_set *rlocs;
	struct joined *joined;	    /* NULL if no joins by PIM apply */
	struct former_list *former; /* NULL unless an RTR still keeps its previous list */
};

static inline vif_set_t forwarding_entry_wanted(const struct forwarding_entry *entry)
{
	return entry->wanted[ORIGIN_MEMBERSHIP] | entry->wanted[ORIGIN_STATIC];
}

static inline uint16_t forwarding_entry_version(const struct forwarding_entry *entry)
{
	return entry->version & (uint16_t)~VERSION_MARK_NEWCOMER;
}

static inline struct rloc_set *forwarding_entry_rlocs(const struct forwarding_entry *entry)
{
	return entry->joined ? entry->joined->merged : entry->rlocs;
}

/* This says whether the entry has any state, beyond holding a group's sources together. */
bool forwarding_entry_matters(const struct forwarding_entry *entry);

/* This returns what ETRs have joined for the entry or else its group. The entry may be NULL. */
const struct joined *forwarding_entry_joined(const struct forwarding_entry *entry);

/* This merges the joins by PIM with the mapping system's list. Call it when either changes. */
void forwarding_entry_merge(struct forwarding_entry *entry);
void forwarding_entry_drop_joined(struct forwarding_entry *entry);
