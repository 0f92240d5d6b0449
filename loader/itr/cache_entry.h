/* One entry of the map-cache: asking each server, merging their views, refreshing and ageing. */
#pragma once

#include "itr/map_cache.h"

struct cache_entry *cache_entry_new(struct map_cache *cache, const struct sg *sg,
				    struct instant now);
/* Leaves the forwarding table as it is. */
void cache_entry_discard(struct cache_entry *entry);
void cache_entry_evict(struct cache_entry *entry);

void cache_entry_ask(struct cache_entry *entry, uint32_t index, struct instant now);
void cache_entry_ask_all(struct cache_entry *entry, struct instant now);
void cache_entry_apply(struct cache_entry *entry, struct view *view, const struct record *record,
		       enum dialect dialect, struct instant now);

/* That view's server has fallen silent. If the others know less, they are asked when `due`. */
void cache_entry_do_without(struct cache_entry *entry, uint32_t index, struct instant due,
			    struct instant now);
void cache_entry_plan_review(struct cache_entry *entry, struct instant now);

static inline struct world *cache_world(const struct map_cache *cache)
{
	return cache->resolver->identity->world;
}

static inline const struct xtr_settings *cache_settings(const struct map_cache *cache)
{
	return cache->resolver->identity->settings;
}
