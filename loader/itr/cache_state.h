/* The structures of the map-cache, which map_cache.h describes. */
#pragma once

#include "forwarding/forwarding.h"
#include "itr/held.h"
#include "itr/shares.h"
#include "itr/view.h"

enum cache_state {
	CACHE_ANSWERED,
	CACHE_HOLDING,	  /* No answer has come yet, and packets wait. */
	CACHE_UNANSWERED, /* No answer has come yet, and only local receivers are served. */
};

/* A hold exists only while its entry is in CACHE_HOLDING. */
struct hold {
	struct cache_entry *entry;
	struct timer timer;
	struct held_queue packets;
	size_t bytes;
};

struct cache_entry {
	struct sg key;
	enum cache_state state : 8;
	bool has_flowed : 1;
	bool awaits_live_server : 1; /* The list stays until some server shows that it is alive. */
	uint16_t version;	     /* the version of the stream's RTR tree, or 0 */
	UT_hash_handle hh;
	struct map_cache *cache;
	struct timer timer;
	struct hold *hold;
	struct share *share;
	struct rloc_set *rlocs;
	struct instant created;
	struct instant last_active;
	struct rate_limit hints;
	uint64_t packets;    /* the count as last read from the datapath */
	struct view views[]; /* one for each Map-Server; just one unless servers_resolve is set */
};

/* This is what we know of one Map-Server. The cache has them in the order of the configuration. */
struct server_status {
	uint64_t notify_nonce; /* the highest nonce of its Map-Notifies so far */
	struct instant silent_since;
	struct rate_limit lookups; /* for its Map-Notifies that we cannot take as they are */
	bool silent;
};

/* These limit the lookups for Map-Notifies that we do not trust. */
struct hint_limits {
	struct rate_limit senders[32];
	struct rate_limit all;
	struct rate_limit prefixes;
};

struct map_cache {
	struct resolver *resolver;
	struct forwarding *forwarding;
	struct holder *holder;
	uint32_t view_count;
	struct server_status statuses[MAP_SERVERS_MAX];
	struct cache_entry *entries;
	struct rloc_sets sets;
	struct share *shares;
	uint32_t unused_count; /* the entries that have had no packet, as far as we know */
	struct cache_entry *next_candidate; /* for eviction; NULL stands for the newest entry */
	struct rate_limit evictions[32];    /* for each bucket of owners */
	struct hint_limits hints;
	struct instant last_adoption; /* when the most recently adopted entry is looked up */
	LIST_HEAD(, waiting_ack) waiting_acks;
	struct timer ack_timer;
};

/* Where Map-Resolvers answer our lookups, all servers share one view. */
static inline uint32_t cache_view_of(const struct map_cache *cache, uint32_t server)
{
	return server < cache->view_count ? server : 0;
}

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
