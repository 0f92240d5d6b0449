/* One entry of the map-cache: asking each server, merging their views, refreshing and ageing. */
#pragma once

#include "itr/cache_state.h"

/* When all entries are looked up anew, their requests are this far apart. */
#define RELOOKUP_SPACING (MILLISECOND / 10)

struct cache_entry *cache_entry_new(struct map_cache *cache, const struct sg *sg,
				    const struct address *owner, struct instant now);
/* Call this for a packet of the stream. The first one moves the entry to the owner's share. */
void cache_entry_note_packet(struct cache_entry *entry, const struct address *owner);
/* This asks the datapath whether the stream has had a packet, unless we know that already. */
bool cache_entry_has_flowed(struct cache_entry *entry);
/* Unlike cache_entry_evict(), this leaves the forwarding table as it is. */
void cache_entry_discard(struct cache_entry *entry);
void cache_entry_evict(struct cache_entry *entry);

void cache_entry_ask(struct cache_entry *entry, uint32_t index, struct instant now);
void cache_entry_ask_all(struct cache_entry *entry, struct instant now);
void cache_entry_apply(struct cache_entry *entry, struct view *view, const struct record *record,
		       enum dialect dialect, struct instant now);

void cache_entry_plan_review(struct cache_entry *entry, struct instant now);

const char *cache_entry_state(const struct cache_entry *entry, struct instant now);

/*
 * A silent server's view counts only where no other server has a view. A server that is back is
 * asked again.
 */
void cache_entries_set_silent(struct map_cache *cache, uint32_t server, bool silent,
			      struct instant now);
