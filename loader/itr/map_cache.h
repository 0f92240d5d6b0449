/*
 * The ITR's side of an xTR, and of an RTR: finding out where packets go (8378bis §4.2.2).
 *
 * The map-cache has an entry for each (S,G) whose source is ours, or that we relay. An entry has
 * one view (view.h) for each Map-Server, with what that server last said; targets.h turns a record
 * into the RLOCs that we send to. The union of the views is the entry's list, which goes into the
 * forwarding table. Unicast prefixes have a simpler cache of their own, in eid_cache.h.
 *
 * An entry comes from a miss or a Map-Notify. It is refreshed before it expires, and goes when it
 * has carried no traffic for a while. While nobody answers, an entry in use keeps its last list.
 *
 *     map_cache.c      takes misses and Map-Notifies, and makes entries
 *     cache_entry.c    asks for one entry's list, merges its views, and ages it
 *     first_packets.c  holds a new stream's packets until its list is known
 */
#pragma once

#include "itr/cache_entry.h"

void map_cache_init(struct map_cache *cache, struct resolver *resolver,
		    struct forwarding *forwarding, struct holder *holder);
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

/* A list of an earlier run, and its tree's version, to use until it has been looked up anew. */
void map_cache_adopt(struct map_cache *cache, const struct sg *sg, struct rloc_set *rlocs,
		     uint16_t version, struct instant now);
/* How many packets the streams that we serve as an RTR have had. */
uint64_t map_cache_relayed_packets(const struct map_cache *cache);
/* For each new set of servers or resolvers. The lists stay, and are looked up anew. */
void map_cache_follow_servers(struct map_cache *cache, struct instant now);
/* Drops the entries whose sources are no longer ours. */
void map_cache_prune(struct map_cache *cache);
