#include "itr/cache_entry.h"
#include "itr/acks.h"
#include "itr/first_packets.h"
#include "wire/extensions.h"

/* This is less than the time to the first refresh of a record that lasts one minute. */
#define UNUSED_AGE_MIN (45 * SECOND)
/* This time reaches beyond the next lookup. */
#define LISPERS_DOUBT_TIME (2 * MINUTE)

static bool is_silent(const struct map_cache *cache, uint32_t view)
{
	return cache_settings(cache)->servers_resolve && cache->statuses[view].silent;
}

static bool is_fresh(const struct cache_entry *entry, uint32_t view, struct instant now)
{
	return !is_silent(entry->cache, view) && instant_before(now, entry->views[view].expires);
}

static bool has_fresh_view(const struct cache_entry *entry, struct instant now)
{
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		if (is_fresh(entry, i, now))
			return true;
	return false;
}

void cache_entry_discard(struct cache_entry *entry)
{
	struct map_cache *cache = entry->cache;

	first_packets_drop(entry);
	for (uint32_t i = 0; i < cache->view_count; i++)
		view_clear(&entry->views[i]);
	timer_stop(&cache_world(cache)->schedule, &entry->timer);
	rloc_set_release(entry->rlocs);
	share_release(&cache->shares, &entry->share);
	cache->unused_count -= !entry->has_flowed;
	if (cache->next_candidate == entry)
		cache->next_candidate = entry->hh.prev;
	TABLE_REMOVE(cache->entries, entry);
	free(entry);
	acks_review_soon(cache);
}

void cache_entry_evict(struct cache_entry *entry)
{
	forwarding_remove_mapping(entry->cache->forwarding, &entry->key);
	cache_entry_discard(entry);
}

void cache_entry_note_packet(struct cache_entry *entry, const struct address *owner)
{
	if (entry->has_flowed)
		return;
	entry->has_flowed = true;
	entry->cache->unused_count--;
	share_charge(&entry->cache->shares, &entry->share, owner);
}

bool cache_entry_has_flowed(struct cache_entry *entry)
{
	struct traffic *traffic = entry->cache->holder->traffic;

	if (!entry->has_flowed && traffic->packets(traffic, &entry->key))
		cache_entry_note_packet(entry, &entry->key.source);
	return entry->has_flowed;
}

void cache_entry_plan_review(struct cache_entry *entry, struct instant now)
{
	struct instant deadline =
		instant_earlier(instant_add(now, cache_settings(entry->cache)->idle_timeout / 4),
				forwarding_age_former(entry->cache->forwarding, &entry->key, now));

	for (const struct view *view = entry->views; view < entry->views + entry->cache->view_count;
	     view++) {
		deadline = instant_earlier(deadline, view->refresh_at);
		if (view->carried)
			deadline = instant_earlier(deadline, view->carried_until);
	}
	timer_hasten(&cache_world(entry->cache)->schedule, &entry->timer, deadline);
}

/* Each server builds its own trees, so every node follows the first server that is not silent. */
static const struct view *leading_view(const struct cache_entry *entry, struct instant now)
{
	const struct xtr_settings *settings = cache_settings(entry->cache);
	const struct eid eid = eid_of_sg(&entry->key);
	bool exclusive = false;

	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		exclusive |= entry->views[i].exclusive && is_fresh(entry, i, now);
	for (uint32_t i = 0; exclusive && i < entry->cache->view_count; i++)
		if (!settings->servers_resolve ||
		    (!is_silent(entry->cache, i) &&
		     server_serves(&settings->servers.items[i], &eid)))
			return &entry->views[i];
	return NULL;
}

static bool follow_leader(struct cache_entry *entry, const struct view *leader)
{
	if (!view_has_answer(leader) ||
	    (entry->rlocs == leader->rlocs && entry->version == leader->tree_version))
		return false;
	rloc_set_release(entry->rlocs);
	entry->rlocs = rloc_set_hold(leader->rlocs);
	entry->version = leader->tree_version;
	return true;
}

/*
 * This makes the list the union of the fresh views, and returns true if the list has changed. If no
 * view is fresh, the list stays as it is.
 */
static bool merge_views(struct cache_entry *entry, struct instant now)
{
	const struct view *leader = leading_view(entry, now);
	struct rloc_set *before = entry->rlocs;

	if (entry->awaits_live_server)
		return false;
	if (leader)
		return follow_leader(entry, leader);
	if (!has_fresh_view(entry, now))
		return false;
	entry->rlocs = NULL;
	entry->version = 0;
	for (uint32_t i = 0; i < entry->cache->view_count; i++) {
		struct rloc_set *parts[] = { entry->views[i].rlocs, entry->views[i].carried };

		for (size_t part = 0; part < LENGTH_OF(parts) && is_fresh(entry, i, now); part++) {
			struct rloc_set *so_far = entry->rlocs;

			entry->rlocs = rloc_set_union(&entry->cache->sets, so_far, parts[part]);
			rloc_set_release(so_far);
		}
	}
	rloc_set_release(before);
	return entry->rlocs != before;
}

static bool is_asking(const struct cache_entry *entry)
{
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		if (entry->views[i].asking)
			return true;
	return false;
}

void cache_entry_apply(struct cache_entry *entry, struct view *view, const struct record *record,
		       enum dialect dialect, struct instant now)
{
	struct map_cache *cache = entry->cache;

	if (cache->statuses[view - entry->views].silent)
		cache_entries_set_silent(cache, (uint32_t)(view - entry->views), false, now);
	if (view->outdated)
		acks_review_soon(cache);
	view->outdated = false;
	if (view_doubts(view, record, now)) {
		view_stop_asking(view);
		cache_entry_plan_review(entry, now);
		return;
	}
	if (record_warm_up_mark(record) && record->version != view->warm_up_mark)
		view_carry(view, entry->rlocs,
			   instant_add(now, 2 * cache_settings(cache)->register_interval));
	view_apply(view, record, dialect, forwarding_relays(cache->forwarding, &entry->key),
		   &cache->sets, cache->resolver->identity, now);
	view_stop_asking(view);
	entry->awaits_live_server = false;
	merge_views(entry, now);
	log_event("list", "%s has %u RLOCs", sg_text(&entry->key).text,
		  rloc_set_count(entry->rlocs));
	if (entry->state == CACHE_HOLDING && !entry->rlocs && is_asking(entry))
		first_packets_wait_briefly(entry, now);
	else
		first_packets_release(entry, now);
	cache_entry_plan_review(entry, now);
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct view_lookup *asking = container_of(lookup, struct view_lookup, lookup);
	struct view *view = asking->entry->views;

	while (view->asking != asking)
		view++;
	/* Once one ETR has left, lispers.net denies the others. Its Map-Notifies tell the truth. */
	if (lookup->dialect == DIALECT_LISPERS && !answer->rloc_count)
		view_carry(view, asking->entry->rlocs, instant_add(now, LISPERS_DOUBT_TIME));
	cache_entry_apply(asking->entry, view, answer, lookup->dialect, now);
}

void cache_entry_ask(struct cache_entry *entry, uint32_t index, struct instant now)
{
	const struct xtr_settings *settings = cache_settings(entry->cache);
	const struct server_settings *server =
		settings->servers_resolve ? &settings->servers.items[index] : NULL;
	const struct eid eid = eid_of_sg(&entry->key);
	struct view *view = &entry->views[index];

	view->refresh_at = NEVER;
	if (view->asking || (server && !server_serves(server, &eid)) ||
	    (is_silent(entry->cache, index) && has_fresh_view(entry, now)))
		return;
	/* The answer will be newer than every Map-Notify so far. */
	view->notify_nonce = MAX(view->notify_nonce, entry->cache->statuses[index].notify_nonce);
	view->asking = NEW(struct view_lookup);
	view->asking->entry = entry;
	lookup_start(entry->cache->resolver, &view->asking->lookup, &eid, server, on_answer, now);
}

void cache_entry_ask_all(struct cache_entry *entry, struct instant now)
{
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		cache_entry_ask(entry, i, now);
}

static bool has_view_of_whole_list(const struct cache_entry *entry, struct instant now)
{
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		if (is_fresh(entry, i, now) && entry->views[i].rlocs == entry->rlocs)
			return true;
	return false;
}

/* The server at `index` has fallen silent. If the others know less, they are asked at `due`. */
static void on_server_silent(struct cache_entry *entry, uint32_t index, struct instant due,
			     struct instant now)
{
	if (has_fresh_view(entry, now) && is_silent(entry->cache, index)) {
		view_clear(&entry->views[index]);
		entry->views[index].expires = LONG_AGO;
		/* The other servers could have died first, unnoticed so far, and know less. */
		entry->awaits_live_server = !has_view_of_whole_list(entry, now);
	}
	for (uint32_t i = 0; i < entry->cache->view_count; i++) {
		struct view *view = &entry->views[i];

		if (!view_has_answer(view))
			cache_entry_ask(entry, i, now);
		else if (entry->awaits_live_server)
			view->refresh_at = instant_earlier(view->refresh_at, due);
	}
	if (merge_views(entry, now))
		first_packets_release(entry, now);
}

/*
 * Each lookup keeps the server notifying us, so refreshes would keep alive an entry that has never
 * had a packet.
 */
static bool is_not_worth_a_refresh(const struct cache_entry *entry, struct instant now)
{
	if (entry->packets || entry->hold || instant_between(entry->created, now) < UNUSED_AGE_MIN)
		return false;
	for (uint32_t i = 0; i < entry->cache->view_count; i++)
		if (!instant_before(now, entry->views[i].refresh_at))
			return true;
	return false;
}

static bool is_idle(const struct cache_entry *entry, struct instant now)
{
	if (entry->rlocs && forwarding_needs_mapping(entry->cache->forwarding, &entry->key))
		return false;
	return instant_between(entry->last_active, now) >=
		       cache_settings(entry->cache)->idle_timeout ||
	       is_not_worth_a_refresh(entry, now);
}

static void review(struct timer *timer, struct instant now)
{
	struct cache_entry *entry = container_of(timer, struct cache_entry, timer);
	struct map_cache *cache = entry->cache;
	const uint64_t packets =
		cache->holder->traffic->packets(cache->holder->traffic, &entry->key);

	if (packets != entry->packets)
		entry->last_active = now;
	entry->packets = packets;
	if (packets)
		cache_entry_note_packet(entry, &entry->key.source);
	if (is_idle(entry, now)) {
		world_count(cache_world(cache), COUNTER_IDLE_EVICTIONS);
		cache_entry_evict(entry);
		return;
	}
	for (uint32_t i = 0; i < cache->view_count; i++) {
		view_age(&entry->views[i], now);
		if (!instant_before(now, entry->views[i].refresh_at))
			cache_entry_ask(entry, i, now);
	}
	if (merge_views(entry, now))
		first_packets_release(entry, now);
	cache_entry_plan_review(entry, now);
}

struct cache_entry *cache_entry_new(struct map_cache *cache, const struct sg *sg,
				    const struct address *owner, struct instant now)
{
	struct cache_entry *entry =
		allocate(1, sizeof(*entry) + cache->view_count * sizeof(struct view));

	entry->key = *sg;
	entry->state = CACHE_UNANSWERED;
	entry->cache = cache;
	entry->timer.fire = review;
	entry->created = entry->last_active = now;
	for (uint32_t i = 0; i < cache->view_count; i++)
		entry->views[i] = (struct view){ .refresh_at = NEVER,
						 .notify_nonce = cache->statuses[i].notify_nonce };
	TABLE_ADD(cache->entries, entry);
	share_charge(&cache->shares, &entry->share, owner);
	cache->unused_count++;
	cache_entry_plan_review(entry, now);
	return entry;
}

const char *cache_entry_state(const struct cache_entry *entry, struct instant now)
{
	if (entry->state == CACHE_HOLDING || entry->state == CACHE_UNANSWERED)
		return "resolving";
	if (!instant_before(now, cache_entry_expiry(entry)))
		return "stale";
	return entry->rlocs || forwarding_joined(entry->cache->forwarding, &entry->key)
		       ? "active"
		       : "negative";
}

/* A server that is back may have forgotten that we asked, or died with news still to send us. */
static void on_server_back(struct cache_entry *entry, struct view *view, bool long_gone,
			   struct instant due)
{
	view_stop_asking(view);
	view->refresh_at = due;
	/* ETRs that were also cut off from the server have expired, and need time to notice. */
	if (long_gone)
		view_carry(view, entry->rlocs,
			   instant_add(due, 3 * cache_settings(entry->cache)->register_retry_max));
}

void cache_entries_set_silent(struct map_cache *cache, uint32_t server, bool silent,
			      struct instant now)
{
	const uint32_t index = cache_view_of(cache, server);
	struct server_status *status = &cache->statuses[server];
	const bool long_gone = status->silent && instant_between(status->silent_since, now) >
							 cache_settings(cache)->register_interval;
	struct instant due = now;

	status->silent = silent;
	status->silent_since = now;
	acks_review_soon(cache);
	TABLE_FOR_EACH(entry, cache->entries) {
		due = instant_add(due, RELOOKUP_SPACING);
		if (silent)
			on_server_silent(entry, index, due, now);
		else
			on_server_back(entry, &entry->views[index], long_gone, due);
		cache_entry_plan_review(entry, now);
	}
}
