/*
 * The ITR's side of an xTR, and of an RTR, finds out where packets go (8378bis §4.2.2).
 *
 * The map-cache has an entry (cache_state.h) for each (S,G) whose source is ours, or that we relay.
 * An entry has one view for each Map-Server, with what that server last said. The union of the
 * views is the entry's list, which goes into the forwarding table.
 *
 * An entry comes from a miss or a Map-Notify. It is refreshed before it expires, and goes when it
 * has carried no traffic for a while. While nobody answers, an entry in use keeps its last list.
 *
 *     map_cache.c      takes misses and Map-Notifies, and makes entries
 *     admission.c      decides which streams get an entry when room is short
 *     shares.c         counts each owner's entries, for both caches
 *     cache_entry.c    asks for one entry's list, merges its views, and ages it
 *     view.c           keeps what one Map-Server has said of one stream
 *     targets.c        turns a record into the RLOCs that we send to
 *     first_packets.c  holds a new stream's packets until its list is known
 *     acks.c           acknowledges a Map-Notify once its lists are in force
 *     eid_cache.c      is a simpler cache, for unicast prefixes
 *     held.c           queues the waiting packets of both caches
 *     traffic.h        is the interface by which both caches call the datapath
 */
#pragma once

#include "itr/cache_entry.h"

void map_cache_init(struct map_cache *cache, struct resolver *resolver,
		    struct forwarding *forwarding, struct holder *holder);
void map_cache_clear(struct map_cache *cache);

/* `packet` is opaque here: it is kept, and handed to traffic->release(). */
void map_cache_miss(struct map_cache *cache, const struct sg *sg, struct reader packet,
		    struct instant now);
/* An RTR charges a stream to the RLOC that has sent it, which can make up any number of sources. */
void map_cache_miss_from(struct map_cache *cache, const struct sg *sg, const struct address *sender,
			 struct reader packet, struct instant now);

/* Call this for a source that is known to be active, though none of its packets arrives. */
void map_cache_want(struct map_cache *cache, const struct sg *sg, struct instant now);
/*
 * This takes one multicast record of a Map-Notify that we trust. It returns false if the server
 * should send the Map-Notify again. Otherwise acks_send() decides when to acknowledge it.
 */
bool map_cache_notify(struct map_cache *cache, const struct record *record, uint32_t server,
		      uint64_t nonce, struct instant now);

/* Call this before map_cache_hint(). It returns false if the hint would cause a lookup too many. */
bool map_cache_admits_hint(struct map_cache *cache, const struct eid *eid,
			   const struct address *sender, struct instant now);
/*
 * This takes an EID from a Map-Notify that we do not trust, which is only a reason for a lookup. It
 * returns false if the server should send the Map-Notify again.
 */
bool map_cache_hint(struct map_cache *cache, const struct eid *eid, struct instant now);

/* This adopts an earlier run's list and tree version, to use until they are looked up again. */
void map_cache_adopt(struct map_cache *cache, const struct sg *sg, struct rloc_set *rlocs,
		     uint16_t version, struct instant now);
/* This adds up the packet counts of the streams that we relay as an RTR. */
uint64_t map_cache_relayed_packets(const struct map_cache *cache);
/* Call this when the servers or resolvers change. The lists stay, and are looked up again. */
void map_cache_follow_servers(struct map_cache *cache, struct instant now);
/* This drops the entries whose sources are no longer ours to serve or relay. */
void map_cache_prune(struct map_cache *cache);
