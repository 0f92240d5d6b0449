#include "itr/admission.h"

#include "forwarding/olists.h"
#include "itr/cache_entry.h"

/* We choose among this many entries, so that a flood costs little time for each packet. */
#define CANDIDATES 64

/*
 * A flowing stream that is evicted comes back with a lookup. This rate bounds those lookups for
 * each bucket of owners.
 */
#define EVICTION_RATE 100
#define EVICTION_BURST 200

/* An entry of a higher grade is evicted first. */
enum grade {
	GRADE_KEPT,
	GRADE_OVER_SHARE, /* It flows to receivers, but its owner has too much. */
	GRADE_AWAITED,	  /* It has had no packet, and none would come without it. */
	GRADE_UNWANTED,	  /* It flows, but has no receivers. */
	GRADE_UNUSED,	  /* It has had no packet, and the first would bring it back. */
};

struct applicant {
	enum demand demand;
	uint32_t entries;   /* what its owner has already */
	bool finds_no_room; /* Otherwise it finds only the reserve. */
};

struct victim {
	struct cache_entry *entry;
	enum grade grade;
};

static bool has_receivers(const struct cache_entry *entry)
{
	const struct forwarding *table = entry->cache->forwarding;

	return entry->rlocs || forwarding_joined(table, &entry->key) ||
	       forwarding_interested_links(table, &entry->key);
}

static enum grade grade_of(const struct cache_entry *entry, const struct applicant *applicant)
{
	const struct map_cache *cache = entry->cache;
	const bool has_more = entry->share->entries > applicant->entries + 1;
	const bool flows = applicant->demand == DEMAND_FLOWING;

	if (!entry->has_flowed &&
	    !(entry->rlocs && forwarding_needs_mapping(cache->forwarding, &entry->key)))
		return GRADE_UNUSED;
	if (entry->hold || !applicant->finds_no_room || applicant->demand < DEMAND_NEEDED)
		return GRADE_KEPT;
	if (!entry->has_flowed)
		return flows || has_more ? GRADE_AWAITED : GRADE_KEPT;
	if (!has_receivers(entry))
		return GRADE_UNWANTED;
	if (flows && has_more && !cache->unused_count &&
	    share_is_large(entry->share->entries, cache_settings(cache)->max_streams))
		return GRADE_OVER_SHARE;
	return GRADE_KEPT;
}

static bool is_better_victim(const struct victim *one, const struct victim *other)
{
	return one->grade != other->grade
		       ? one->grade > other->grade
		       : one->grade && one->entry->share->entries > other->entry->share->entries;
}

/* The search goes from newer entries to older ones, and resumes where the last one has ended. */
static struct cache_entry *next_candidate(struct map_cache *cache)
{
	struct cache_entry *entry =
		cache->next_candidate
			?: ELMT_FROM_HH(cache->entries->hh.tbl, cache->entries->hh.tbl->tail);

	cache->next_candidate = entry->hh.prev;
	return entry;
}

/* A stream that flows and finds no room searches on for as long as some entry has had no packet. */
static bool searches_on(const struct map_cache *cache, const struct applicant *applicant)
{
	return applicant->finds_no_room && applicant->demand == DEMAND_FLOWING &&
	       cache->unused_count;
}

static struct victim find_victim(struct map_cache *cache, const struct applicant *applicant)
{
	const uint32_t count = HASH_COUNT(cache->entries);
	struct victim best = {};

	for (uint32_t seen = 0;
	     seen < count && (seen < CANDIDATES || (!best.grade && searches_on(cache, applicant)));
	     seen++) {
		struct victim next = { .entry = next_candidate(cache) };

		next.grade = grade_of(next.entry, applicant);
		/* The kernel may have counted packets since the entry's last review. */
		if (is_better_victim(&next, &best) && cache_entry_has_flowed(next.entry))
			next.grade = grade_of(next.entry, applicant);
		if (is_better_victim(&next, &best))
			best = next;
	}
	return best;
}

static bool may_evict_flowing(struct map_cache *cache, const struct address *owner,
			      struct instant now)
{
	return rate_allows(
		&cache->evictions[hash_bytes(owner, sizeof(*owner)) % LENGTH_OF(cache->evictions)],
		SECOND / EVICTION_RATE, EVICTION_BURST, now);
}

static void evict(struct cache_entry *entry, struct instant now)
{
	struct map_cache *cache = entry->cache;
	const struct sg sg = entry->key;

	world_complain(
		cache_world(cache), COUNTER_SHARE_EXCEEDED, now,
		"%s has %u entries in a full map-cache, so %s gives way: check that %s, or raise max-streams in [xtr]",
		address_text(&entry->share->key).text, entry->share->entries, sg_text(&sg).text,
		entry->has_flowed ? "sender" : "receiver");
	/* Those who fill a cache make their entries in a row, so the next victim is likely near. */
	cache->next_candidate = entry;
	cache_entry_evict(entry);
	/* The kernel's table has the same limit, and the new route may be written at once. */
	cache->holder->traffic->write_route(cache->holder->traffic, &sg);
}

static bool make_room(struct map_cache *cache, const struct address *owner, enum demand demand,
		      struct instant now)
{
	const uint32_t limit = cache_settings(cache)->max_streams;
	/* The streams that our own site has joined take room in the kernel too. */
	const uint32_t routes = HASH_COUNT(cache->entries) + cache->forwarding->joined_count + 1;
	const struct applicant applicant = { .demand = demand,
					     .entries = share_entries(cache->shares, owner),
					     .finds_no_room = routes > limit };
	struct victim victim;

	if (!share_is_in_reserve(routes, limit))
		return true;
	if (demand == DEMAND_ADOPTED)
		return HASH_COUNT(cache->entries) < limit;
	if (demand == DEMAND_JOINED)
		return false;
	victim = find_victim(cache, &applicant);
	if (victim.grade && (!victim.entry->has_flowed || may_evict_flowing(cache, owner, now))) {
		evict(victim.entry, now);
		return true;
	}
	return !applicant.finds_no_room &&
	       (demand == DEMAND_FLOWING || !share_is_large(applicant.entries, limit));
}

static struct text largest_share_text(const struct map_cache *cache)
{
	const struct share *largest = cache->shares;

	TABLE_FOR_EACH(share, cache->shares)
		if (share->entries > largest->entries)
			largest = share;
	if (!largest || largest->entries < cache->forwarding->joined_count)
		return text_format("our own site has joined %u streams",
				   cache->forwarding->joined_count);
	return text_format("%s has %u entries", address_text(&largest->key).text, largest->entries);
}

struct cache_entry *admission_create(struct map_cache *cache, const struct sg *sg,
				     enum demand demand, const struct address *owner,
				     struct instant now)
{
	if (make_room(cache, owner, demand, now))
		return cache_entry_new(cache, sg, owner, now);
	world_complain(cache_world(cache), COUNTER_STREAM_LIMIT, now,
		       "no room for %s in the map-cache, where %s: raise max-streams in [xtr]",
		       sg_text(sg).text, largest_share_text(cache).text);
	return NULL;
}
