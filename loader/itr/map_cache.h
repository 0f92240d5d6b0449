/*
 * The ITR's replication lists, one per (S,G) of a local source (8378bis §4.2.2).
 *
 * An entry comes from a miss or a Map-Notify. It is refreshed before it expires, and goes when it
 * has carried no traffic for a while. While nobody answers, an entry in use keeps its last list.
 * map_cache.c takes the news, cache_entry.c keeps each list, and first_packets.c the packets that
 * wait.
 */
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

/* The owner sets the first three fields, and calls map_cache_follow_servers(). */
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

void map_cache_clear(struct map_cache *cache);

/* `packet` is opaque here: it is kept, and handed to traffic->release(). */
void map_cache_miss(struct map_cache *cache, const struct sg *sg, struct reader packet,
		    struct instant now);

/* For a source that is known to be active, though none of its packets comes. */
void map_cache_want(struct map_cache *cache, const struct sg *sg, struct instant now);
/* One multicast record of a Map-Notify that we trust. False if it should be sent again. */
bool map_cache_notify(struct map_cache *cache, const struct record *record, uint32_t server,
		      uint64_t nonce, struct instant now);

/* One that we do not trust: only a reason to ask. False if it should be sent again. */
bool map_cache_hint(struct map_cache *cache, const struct eid *eid, struct instant now);

/* A silent server's views count only where no other has one. One that is back is asked anew. */
void map_cache_set_silent(struct map_cache *cache, uint32_t server, bool silent,
			  struct instant now);

/* A list of an earlier run, and its tree's version, to use until it has been looked up anew. */
void map_cache_adopt(struct map_cache *cache, const struct sg *sg, struct rloc_set *rlocs,
		     uint16_t version, struct instant now);
/* How many packets the streams that we serve as an RTR have had. */
uint64_t map_cache_relayed_packets(const struct map_cache *cache);
/* For each new set of servers or resolvers. The lists stay, and are looked up anew. */
void map_cache_follow_servers(struct map_cache *cache, struct instant now);
/* Drops the entries whose sources are no longer ours. */
void map_cache_prune(struct map_cache *cache);

const char *cache_entry_state(const struct cache_entry *entry, struct instant now);
struct instant cache_entry_expiry(const struct cache_entry *entry);
