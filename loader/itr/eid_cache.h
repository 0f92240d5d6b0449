/*
 * The ITR's unicast mappings (RFC 9300 §6). A packet for an unknown address waits briefly for its
 * lookup. Nobody tells an ITR when a prefix moves, so an entry in use is asked for again and again.
 */
#pragma once

#include "forwarding/forwarding.h"
#include "itr/held.h"
#include "itr/shares.h"
#include "wire/extensions.h"
#include "xtr_common/resolver.h"

#define LOCATORS_MAX 8

struct locator {
	struct rloc_set *rloc; /* a set of one RLOC */
	uint8_t priority;
	uint8_t weight;
};

struct eid_entry {
	struct eid key;
	UT_hash_handle hh;
	struct eid_cache *cache;
	struct timer timer;
	struct lookup lookup;
	struct held_queue held;
	struct share *share;   /* that of its best RLOC, or NULL if it has none */
	struct address wanted; /* the address inside the prefix that we ask about */
	struct instant created;
	struct instant last_active;
	struct instant denied_since;
	duration_t interval;
	uint64_t packets;
	uint32_t locator_count;		       /* 0 if the prefix is left to the kernel */
	struct locator locators[LOCATORS_MAX]; /* best first */
	bool published;
	bool answered;
};

struct eid_cache {
	struct resolver *resolver;
	struct holder *holder;
	struct rloc_sets *sets;
	const struct forwarding *forwarding; /* for its journal */
	struct eid_entry *entries;
	struct share *shares;
	struct eid_entry *next_candidate; /* for eviction; NULL stands for the oldest entry */
	struct rate_limit evictions;
};

void eid_cache_init(struct eid_cache *cache, struct resolver *resolver, struct holder *holder,
		    struct rloc_sets *sets, const struct forwarding *forwarding);
void eid_cache_clear(struct eid_cache *cache);
/* `patient` is false while no server answers, and the packet then does not wait for the lookup. */
void eid_cache_miss(struct eid_cache *cache, const struct eid *address, struct reader packet,
		    bool patient, struct instant now);
/* This adopts an entry of an earlier run, which is used until it has been looked up again. */
void eid_cache_adopt(struct eid_cache *cache, const struct record *record, struct instant now);

/* This says whether the entry is a transparent host's real address (see wire/extensions.h). */
static inline bool eid_entry_is_native(const struct eid_entry *entry)
{
	return entry->locator_count && prefix_is_host(&entry->key.prefix) &&
	       entry->locators->weight == WEIGHT_NATIVE;
}

const char *eid_entry_state(const struct eid_entry *entry);
