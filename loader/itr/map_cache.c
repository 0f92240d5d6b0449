#include "itr/map_cache.h"

#include "itr/acks.h"
#include "itr/admission.h"
#include "itr/first_packets.h"
#include "wire/extensions.h"

/*
 * Map-Notifies that we cannot take as they are may cause this many lookups a second, for each of
 * our servers and for each bucket of other senders. The second rate is for all other senders.
 */
#define HINT_RATE 1000
#define HINT_RATE_IN_ALL 4000

/*
 * Every server gets this long to answer, so that the first answer does not shrink an adopted list.
 */
#define ADOPTION_TIME (5 * SECOND)

static bool is_ours(const struct map_cache *cache, const struct sg *sg)
{
	return forwarding_vif_of(cache->forwarding, sg) || forwarding_relays(cache->forwarding, sg);
}

static bool may_have(const struct map_cache *cache, const struct sg *sg)
{
	return is_ours(cache, sg) && address_is_multicast(&sg->group);
}

/* The result is NULL if the source is not ours, or if the map-cache has no room. */
static struct cache_entry *obtain(struct map_cache *cache, const struct sg *sg, enum demand demand,
				  const struct address *owner, struct instant now)
{
	struct cache_entry *entry = TABLE_FIND(cache->entries, sg);

	if (!entry && may_have(cache, sg))
		entry = admission_create(cache, sg, demand, owner, now);
	if (entry && demand == DEMAND_FLOWING)
		cache_entry_note_packet(entry, owner);
	return entry;
}

void map_cache_miss_from(struct map_cache *cache, const struct sg *sg, const struct address *sender,
			 struct reader packet, struct instant now)
{
	struct cache_entry *entry = obtain(cache, sg, DEMAND_FLOWING, sender, now);

	if (!entry) {
		world_count(cache_world(cache), COUNTER_HELD_DROPPED);
		return;
	}
	if (entry->state == CACHE_UNANSWERED && !forwarding_is_mapped(cache->forwarding, sg)) {
		first_packets_hold(entry, now);
		cache_entry_ask_all(entry, now);
	}
	first_packets_add(entry, packet, now);
}

void map_cache_miss(struct map_cache *cache, const struct sg *sg, struct reader packet,
		    struct instant now)
{
	map_cache_miss_from(cache, sg, &sg->source, packet, now);
}

void map_cache_want(struct map_cache *cache, const struct sg *sg, struct instant now)
{
	struct cache_entry *entry = obtain(cache, sg, DEMAND_FLOWING, &sg->source, now);

	if (!entry)
		return;
	entry->last_active = now;
	if (entry->state == CACHE_UNANSWERED)
		cache_entry_ask_all(entry, now);
}

/* A list for a prefix is only part of what its streams need, so we look up each stream. */
static void ask_covered(struct map_cache *cache, const struct eid *eid, struct instant now)
{
	TABLE_FOR_EACH(entry, cache->entries) {
		const struct eid own = eid_of_sg(&entry->key);

		if (eid_covers(eid, &own))
			cache_entry_ask_all(entry, now);
	}
}

/* The reply on its way could be older than the Map-Notify, so the lookup starts over. */
static void ask_anew(struct cache_entry *entry, uint32_t index, struct instant now)
{
	struct view *view = &entry->views[index];

	view_stop_asking(view);
	cache_entry_ask(entry, index, now);
	view->outdated = view->asking;
}

static void ask_all_anew(struct cache_entry *entry, struct instant now)
{
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		ask_anew(entry, i, now);
}

/* Any other stream will be looked up by its first packet. */
static bool is_of_interest(const struct map_cache *cache, const struct sg *sg)
{
	return TABLE_FIND(cache->entries, sg) || forwarding_needs_mapping(cache->forwarding, sg);
}

/* We may send only one request a second for an EID (RFC 9301 §5.3). */
static bool may_ask_again(struct rate_limit *limit, struct instant now)
{
	return rate_allows(limit, SECOND, 1, now);
}

bool map_cache_admits_hint(struct map_cache *cache, const struct eid *eid,
			   const struct address *sender, struct instant now)
{
	struct hint_limits *limits = &cache->hints;
	const struct cache_entry *entry;
	struct rate_limit trial;
	struct sg sg;

	if (!eid_to_sg(eid, &sg) || !is_of_interest(cache, &sg))
		return true;
	entry = TABLE_FIND(cache->entries, &sg);
	trial = entry ? entry->hints : (struct rate_limit){};
	/* A hint that causes no lookup must not use up the rates. */
	if (!may_ask_again(&trial, now))
		return false;
	if (rate_allows(&limits->senders[hash_bytes(sender, sizeof(*sender)) %
					 LENGTH_OF(limits->senders)],
			SECOND / HINT_RATE, HINT_RATE, now))
		return rate_allows(&limits->all, SECOND / HINT_RATE_IN_ALL, HINT_RATE_IN_ALL, now);
	world_complain(
		cache_world(cache), COUNTER_SHARE_EXCEEDED, now,
		"%s sends unsigned Map-Notifies for over %d streams a second: unless it is a Map-Server, block it",
		address_text(sender).text, HINT_RATE);
	return false;
}

bool map_cache_hint(struct map_cache *cache, const struct eid *eid, struct instant now)
{
	struct cache_entry *entry;
	struct sg sg;

	if (!eid_to_sg(eid, &sg)) {
		if (!may_ask_again(&cache->hints.prefixes, now))
			return false;
		ask_covered(cache, eid, now);
		return true;
	}
	if (!is_of_interest(cache, &sg))
		return true;
	entry = obtain(cache, &sg, DEMAND_HINTED, &sg.source, now);
	if (!entry || !may_ask_again(&entry->hints, now))
		return false;
	ask_all_anew(entry, now);
	return true;
}

/*
 * The Map-Notify may be repeated, overtaken or replayed, or come from a server whose nonces do not
 * grow. A lookup settles all of these cases.
 */
static bool check_by_lookup(struct cache_entry *entry, uint32_t server, uint64_t nonce,
			    struct instant now)
{
	struct map_cache *cache = entry->cache;
	const uint32_t index = cache_view_of(cache, server);
	struct view *view = &entry->views[index];

	if (index == server && nonce == view->notify_nonce && view_has_answer(view) &&
	    !view->asking)
		return true;
	/* A slow lookup would never return if each repetition made it start over. */
	if (nonce && nonce == view->checked_nonce && (view->asking || !view->outdated))
		return true;
	world_count(cache_world(cache), COUNTER_NOTIFY_STALE);
	if (!rate_allows(&cache->statuses[server].lookups, SECOND / HINT_RATE, HINT_RATE, now))
		return false;
	view->checked_nonce = nonce;
	ask_anew(entry, index, now);
	return true;
}

static enum demand demand_of(const struct map_cache *cache, const struct sg *sg,
			     const struct record *record)
{
	return record_tree_version(record) || (record->rloc_count &&
					       forwarding_needs_mapping(cache->forwarding, sg))
		       ? DEMAND_NEEDED
		       : DEMAND_JOINED;
}

/* An RTR's list begins with the RTR itself, so we take the last RLOC. */
static const struct address *receiver_in(const struct record *record, const struct sg *sg)
{
	return record->rloc_count ? &record->rlocs[record->rloc_count - 1].address : &sg->source;
}

bool map_cache_notify(struct map_cache *cache, const struct record *record, uint32_t server,
		      uint64_t nonce, struct instant now)
{
	const enum dialect dialect = cache_settings(cache)->servers.items[server].dialect;
	const uint32_t index = cache_view_of(cache, server);
	struct cache_entry *entry;
	struct sg sg;
	struct view *view;
	enum demand demand;
	bool was_asking;

	if (!eid_to_sg(&record->eid, &sg)) {
		ask_covered(cache, &record->eid, now);
		return true;
	}
	demand = demand_of(cache, &sg, record);
	entry = obtain(cache, &sg, demand, receiver_in(record, &sg), now);
	if (!entry && !may_have(cache, &sg)) {
		world_count(cache_world(cache), COUNTER_NOTIFY_FOREIGN);
		return true;
	}
	if (!entry)
		return demand == DEMAND_JOINED;
	view = &entry->views[index];
	/* This server has no receivers left, but another server may have some. */
	if (record->action == NOTIFY_ACTION_ASK_AGAIN && nonce > view->notify_nonce) {
		view->notify_nonce = view->checked_nonce = nonce;
		ask_all_anew(entry, now);
		return true;
	}
	if (index != server || (dialect != DIALECT_LISPERS && nonce <= view->notify_nonce))
		return check_by_lookup(entry, server, nonce, now);
	if (dialect == DIALECT_LISPERS)
		view_age(view, NEVER);
	view->notify_nonce = view->checked_nonce = nonce;
	was_asking = view->asking;
	cache_entry_apply(entry, view, record, dialect, now);
	/* The reply on its way could be older than this record, so the lookup starts over. */
	if (was_asking)
		cache_entry_ask(entry, index, now);
	return true;
}

void map_cache_adopt(struct map_cache *cache, const struct sg *sg, struct rloc_set *rlocs,
		     uint16_t version, struct instant now)
{
	struct cache_entry *entry = TABLE_FIND(cache->entries, sg)
					    ? NULL
					    : obtain(cache, sg, DEMAND_ADOPTED, &sg->source, now);

	if (!entry)
		return;
	cache->last_adoption =
		instant_add(instant_later(cache->last_adoption, now), RELOOKUP_SPACING);
	entry->rlocs = rloc_set_hold(rlocs);
	entry->version = forwarding_adopt_version(cache->forwarding, sg, version, now);
	for (struct view *view = entry->views; view < entry->views + cache->view_count; view++) {
		view->refresh_at = cache->last_adoption;
		view_carry(view, rlocs, instant_add(view->refresh_at, ADOPTION_TIME));
	}
	first_packets_release(entry, now);
	cache_entry_plan_review(entry, now);
}

uint64_t map_cache_relayed_packets(const struct map_cache *cache)
{
	struct traffic *traffic = cache->holder->traffic;
	uint64_t packets = 0;

	TABLE_FOR_EACH(entry, cache->entries)
		if (forwarding_relays(cache->forwarding, &entry->key))
			packets += traffic->packets(traffic, &entry->key);
	return packets;
}

void map_cache_follow_servers(struct map_cache *cache, struct instant now)
{
	sg_list_t sgs = {};

	acks_clear(cache);
	TABLE_FOR_EACH(entry, cache->entries) {
		first_packets_release(entry, now);
		ARRAY_APPEND(&sgs, entry->key);
		cache_entry_discard(entry);
	}
	cache->view_count =
		cache_settings(cache)->servers_resolve ? cache_settings(cache)->servers.count : 1;
	FOR_EACH(sg, &sgs) {
		const struct forwarding_entry *kept = TABLE_FIND(cache->forwarding->entries, sg);

		map_cache_adopt(cache, sg, kept ? kept->rlocs : NULL, kept ? kept->version : 0,
				now);
	}
	ARRAY_CLEAR(&sgs);
}

void map_cache_prune(struct map_cache *cache)
{
	TABLE_FOR_EACH(entry, cache->entries)
		if (!is_ours(cache, &entry->key))
			cache_entry_evict(entry);
}

void map_cache_init(struct map_cache *cache, struct resolver *resolver,
		    struct forwarding *forwarding, struct holder *holder)
{
	*cache = (struct map_cache){ .resolver = resolver,
				     .forwarding = forwarding,
				     .holder = holder };
	acks_init(cache);
	map_cache_follow_servers(cache, LONG_AGO);
}

void map_cache_clear(struct map_cache *cache)
{
	acks_clear(cache);
	TABLE_FOR_EACH(entry, cache->entries)
		cache_entry_evict(entry);
}
