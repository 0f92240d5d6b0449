/* Each entry of a cache is charged to an address, so that a full cache knows who has filled it. */
#pragma once

#include "base/address.h"
#include "base/table.h"

/* A share lasts only as long as it has entries, so the cache's limit is also that of its shares. */
struct share {
	struct address key;
	UT_hash_handle hh;
	uint32_t entries;
	size_t held_bytes;
};

/* This moves an entry to the owner's share. `*share` is NULL while the entry is in none. */
void share_charge(struct share **table, struct share **share, const struct address *owner);
void share_release(struct share **table, struct share **share);

uint32_t share_entries(struct share *table, const struct address *owner);

/* An owner may have more than this of a table, but only while nobody else needs the room. */
static inline bool share_is_large(size_t used, size_t limit)
{
	return used > limit / 4;
}

/* The last eighth of a table is kept for those who need it most. */
static inline bool share_is_in_reserve(size_t used, size_t limit)
{
	return used > limit - limit / 8;
}
