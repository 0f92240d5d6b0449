#include "itr/eid_cache.h"

#include "base/log.h"

/* All traffic of a site to a new destination waits this long if the answer is lost. */
#define PATIENCE (250 * MILLISECOND)
/* A prefix that is configured but not registered is often a host about to start. */
#define INTERVAL_IF_UNREGISTERED SECOND
#define INTERVAL_IF_FOREIGN MINUTE

/* A full cache chooses among this many entries, and evicts this many a second. */
#define CANDIDATES 64
#define EVICTION_RATE 1000

static const struct identity *identity_of(const struct eid_cache *cache)
{
	return cache->resolver->identity;
}

static void publish(const struct eid_cache *cache, const struct eid *prefix)
{
	struct xtr_journal *journal = cache->forwarding->journal;

	cache->holder->traffic->write_eid(cache->holder->traffic, prefix);
	if (journal)
		journal->eid_changed(journal, prefix);
}

static void drop_locators(struct locator *locators, uint32_t count)
{
	while (count--)
		rloc_set_release(locators[count].rloc);
}

static void discard(struct eid_entry *entry)
{
	struct eid_cache *cache = entry->cache;
	const struct eid prefix = entry->key;

	lookup_cancel(&entry->lookup);
	timer_stop(&identity_of(cache)->world->schedule, &entry->timer);
	held_drop(cache->holder, &entry->held);
	share_release(&cache->shares, &entry->share);
	if (cache->next_candidate == entry)
		cache->next_candidate = entry->hh.next;
	TABLE_REMOVE(cache->entries, entry);
	if (entry->published)
		publish(cache, &prefix);
	drop_locators(entry->locators, entry->locator_count);
	free(entry);
}

void eid_cache_init(struct eid_cache *cache, struct resolver *resolver, struct holder *holder,
		    struct rloc_sets *sets, const struct forwarding *forwarding)
{
	*cache = (struct eid_cache){
		.resolver = resolver, .holder = holder, .sets = sets, .forwarding = forwarding
	};
}

void eid_cache_clear(struct eid_cache *cache)
{
	TABLE_FOR_EACH(entry, cache->entries)
		discard(entry);
}

static void review_after(struct eid_entry *entry, duration_t span, struct instant now)
{
	timer_start(&identity_of(entry->cache)->world->schedule, &entry->timer,
		    instant_add(now, span));
}

/* This takes the record's best usable locators, in order of priority. */
static void take_locators(struct eid_entry *entry, const struct record *record)
{
	struct locator before[LOCATORS_MAX], *locators = entry->locators;
	const uint32_t count_before = entry->locator_count;
	bool changed;

	memcpy(before, locators, sizeof(before));
	memset(locators, 0, sizeof(before));
	entry->locator_count = 0;
	for (uint32_t priority = 0; priority < PRIORITY_NEVER; priority++) {
		for (const struct rloc *rloc = record->rlocs;
		     rloc < record->rlocs + record->rloc_count; rloc++) {
			struct address address = rloc->address;

			if (rloc->priority == priority && rloc->reachable &&
			    address_is_unicast(&address) && entry->locator_count < LOCATORS_MAX)
				locators[entry->locator_count++] = (struct locator){
					.rloc = rloc_set_intern(entry->cache->sets, &address, 1),
					.priority = rloc->priority,
					.weight = rloc->weight
				};
		}
	}
	if (entry->locator_count)
		share_charge(&entry->cache->shares, &entry->share, locators->rloc->rlocs);
	else
		share_release(&entry->cache->shares, &entry->share);
	changed = !entry->published;
	for (uint32_t i = 0; i < LOCATORS_MAX; i++)
		changed |= before[i].rloc != locators[i].rloc ||
			   before[i].priority != locators[i].priority ||
			   before[i].weight != locators[i].weight;
	entry->published = entry->answered = true;
	if (changed) {
		log_event("eid", "%s has %u RLOCs", eid_text(&entry->key).text,
			  entry->locator_count);
		publish(entry->cache, &entry->key);
	}
	drop_locators(before, count_before);
}

static timer_fn review;

static struct eid_entry *obtain(struct eid_cache *cache, const struct eid *prefix,
				struct instant now)
{
	struct eid_entry *entry = TABLE_FIND(cache->entries, prefix);

	if (!entry) {
		entry = NEW(struct eid_entry);
		*entry = (struct eid_entry){ .key = *prefix,
					     .cache = cache,
					     .timer.fire = review,
					     .wanted = prefix->prefix.address,
					     .created = now,
					     .last_active = now,
					     .interval = INTERVAL_IF_UNREGISTERED };
		TABLE_ADD(cache->entries, entry);
	}
	return entry;
}

static struct eid_entry *store(struct eid_cache *cache, const struct record *record,
			       struct instant now)
{
	struct eid_entry *entry = obtain(cache, &record->eid, now);

	take_locators(entry, record);
	entry->denied_since = LONG_AGO;
	entry->interval = entry->locator_count	    ? identity_of(cache)->settings->eid_refresh
			  : record->ttl_minutes > 1 ? INTERVAL_IF_FOREIGN
						    : INTERVAL_IF_UNREGISTERED;
	review_after(entry, entry->interval, now);
	return entry;
}

/* The datapath now forwards the whole prefix, and would overtake packets held for other answers. */
static void release_covered(struct eid_cache *cache, const struct eid *prefix)
{
	if (!cache->holder->bytes || prefix_is_host(&prefix->prefix))
		return;
	TABLE_FOR_EACH(entry, cache->entries)
		if (entry->held.count && eid_covers(prefix, &entry->key))
			held_release(cache->holder, &entry->held, NULL, COUNTER_HELD_RELEASED);
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct eid_entry *asker = container_of(lookup, struct eid_entry, lookup), *entry;

	if (asker->locator_count && !answer->rloc_count) {
		if (!instant_before(LONG_AGO, asker->denied_since))
			asker->denied_since = now;
		if (instant_between(asker->denied_since, now) <
		    denial_time(identity_of(asker->cache)->settings)) {
			review_after(asker, INTERVAL_IF_UNREGISTERED, now);
			return;
		}
	}
	entry = store(asker->cache, answer, now);
	entry->wanted = asker->wanted;
	held_release(asker->cache->holder, &asker->held, NULL, COUNTER_HELD_RELEASED);
	release_covered(entry->cache, &entry->key);
	if (entry != asker)
		discard(asker);
}

static void ask(struct eid_entry *entry, struct instant now)
{
	const struct eid asked = { .instance = entry->key.instance,
				   .prefix = prefix_of_host(&entry->wanted) };

	if (!entry->lookup.resolver)
		lookup_start(entry->cache->resolver, &entry->lookup, &asked, NULL, on_answer, now);
}

static void review(struct timer *timer, struct instant now)
{
	struct eid_entry *entry = container_of(timer, struct eid_entry, timer);
	struct eid_cache *cache = entry->cache;
	const uint64_t packets =
		cache->holder->traffic->eid_packets(cache->holder->traffic, &entry->key);

	if (!entry->published) {
		entry->published = true;
		publish(cache, &entry->key);
		held_release(cache->holder, &entry->held, NULL, COUNTER_HELD_RELEASED);
	} else if (packets != entry->packets) {
		entry->last_active = now;
		ask(entry, now);
	} else if (!entry->locator_count || instant_between(entry->last_active, now) >=
						    identity_of(cache)->settings->idle_timeout) {
		discard(entry);
		return;
	}
	entry->packets = packets;
	review_after(entry, entry->interval, now);
}

static struct eid_entry *find_covering(const struct eid_cache *cache, const struct eid *address)
{
	struct eid_entry *entry = NULL;

	for (uint32_t length = address->prefix.length + 1; length-- && !entry;)
		entry = TABLE_FIND(
			cache->entries,
			&(struct eid){ .instance = address->instance,
				       .prefix = prefix_of(&address->prefix.address, length) });
	return entry;
}

/*
 * An entry without RLOCs gives way first, since its packets are left to the kernel in any case.
 * Next comes an entry of an RLOC that has too many. One whose first lookup is still open stays.
 */
static struct eid_entry *find_victim(struct eid_cache *cache)
{
	const uint32_t count = HASH_COUNT(cache->entries);
	struct eid_entry *victim = NULL;

	for (uint32_t seen = 0; seen < MIN(count, CANDIDATES); seen++) {
		struct eid_entry *entry = cache->next_candidate ?: cache->entries;

		cache->next_candidate = entry->hh.next;
		if (!entry->answered)
			continue;
		if (!entry->share)
			return entry;
		if (entry->share->entries > (victim ? victim->share->entries : 1) &&
		    share_is_large(entry->share->entries, identity_of(cache)->settings->max_eids))
			victim = entry;
	}
	return victim;
}

static bool make_room(struct eid_cache *cache, struct instant now)
{
	const struct identity *identity = identity_of(cache);
	struct eid_entry *victim;

	if (HASH_COUNT(cache->entries) < identity->settings->max_eids)
		return true;
	victim = find_victim(cache);
	if (!victim || !rate_allows(&cache->evictions, SECOND / EVICTION_RATE, EVICTION_RATE, now))
		return false;
	if (victim->share)
		world_complain(
			identity->world, COUNTER_SHARE_EXCEEDED, now,
			"%s has %u prefixes in a full cache, so %s gives way: check that xTR, or raise max-eids in [xtr]",
			address_text(&victim->share->key).text, victim->share->entries,
			eid_text(&victim->key).text);
	cache->next_candidate = victim;
	discard(victim);
	return true;
}

void eid_cache_miss(struct eid_cache *cache, const struct eid *address, struct reader packet,
		    bool patient, struct instant now)
{
	const struct identity *identity = identity_of(cache);
	struct eid_entry *entry = find_covering(cache, address);

	if (!entry && !make_room(cache, now)) {
		world_complain(identity->world, COUNTER_EID_LIMIT, now,
			       "no room to look %s up: raise max-eids in [xtr]",
			       eid_text(address).text);
	} else if (!entry) {
		entry = obtain(cache, address, now);
		review_after(entry, patient ? PATIENCE : 0, now);
		ask(entry, now);
	}
	if (entry && !entry->published) {
		held_add(cache->holder, &entry->held, packet);
	} else {
		world_count(identity->world, COUNTER_HELD_RELEASED);
		cache->holder->traffic->release(cache->holder->traffic, NULL, packet);
	}
}

void eid_cache_adopt(struct eid_cache *cache, const struct record *record, struct instant now)
{
	if (HASH_COUNT(cache->entries) < identity_of(cache)->settings->max_eids)
		store(cache, record, now);
}

const char *eid_entry_state(const struct eid_entry *entry)
{
	return !entry->answered ? "resolving" : entry->locator_count ? "active" : "negative";
}
