/* The structures of the map-cache, which map_cache.h describes. */
#pragma once

#include "forwarding/forwarding.h"
#include "itr/held.h"
#include "itr/view.h"

enum cache_state {
	CACHE_ANSWERED,
	CACHE_HOLDING,	  /* no answer yet, and packets wait */
	CACHE_UNANSWERED, /* no answer yet, and only local receivers are served */
};

/* Only while the entry is holding. */
struct hold {
	struct cache_entry *entry;
	struct timer timer;
	struct held_queue packets;
};

struct cache_entry {
	struct sg key;
	enum cache_state state : 8;
	bool awaits_survivor; /* the list stays until some server shows that it is alive */
	uint16_t version;     /* of its tree, or 0 */
	UT_hash_handle hh;
	struct map_cache *cache;
	struct timer timer;
	struct hold *hold;
	struct rloc_set *rlocs;
	struct instant created;
	struct instant last_active;
	struct rate_limit hints;
	uint64_t packets;    /* as last read from the datapath */
	struct view views[]; /* one for each Map-Server, or one for all if others resolve */
};

/* What we know of each Map-Server, in the order of the configuration. */
struct authority {
	uint64_t notify_nonce; /* the highest so far */
	struct instant silent_since;
	bool silent;
};

struct map_cache {
	struct resolver *resolver;
	struct forwarding *forwarding;
	struct holder *holder;
	uint32_t view_count;
	struct authority authorities[MAP_SERVERS_MAX];
	struct cache_entry *entries;
	struct rloc_sets sets;
	struct rate_limit hints;
	struct instant last_adoption; /* when the entry that was adopted last is asked for */
};

static inline struct world *cache_world(const struct map_cache *cache)
{
	return cache->resolver->identity->world;
}

static inline const struct xtr_settings *cache_settings(const struct map_cache *cache)
{
	return cache->resolver->identity->settings;
}

static inline struct instant cache_entry_expiry(const struct cache_entry *entry)
{
	struct instant latest = LONG_AGO;

	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		latest = instant_later(latest, entry->views[i].expires);
	return latest;
}
