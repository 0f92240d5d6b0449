/*
 * Hash tables from uthash, for structures with a `key` that has no padding and a handle named `hh`.
 * Keys come from the network, so the hash is seeded.
 */
#pragma once

#include "base/util.h"

uint32_t hash_bytes(const void *bytes, size_t length);

/* Call this before anything is added to any table. */
void hash_set_seed(uint64_t seed);

#define HASH_FUNCTION(key, length, hash) ((hash) = hash_bytes(key, length))
#define uthash_fatal(message) out_of_memory()
#include <uthash.h>

#define TABLE_FIND(table, ...)                                        \
	({                                                            \
		const __typeof__((table)->key) *key_ = (__VA_ARGS__); \
		__typeof__(&*(table)) found_;                         \
		HASH_FIND(hh, table, key_, BYTES_OF(*key_), found_);  \
		found_;                                               \
	})

#define TABLE_ADD(table, item) HASH_ADD(hh, table, key, BYTES_OF((item)->key), item)
/* The static analyser cannot see that an item is in its table, and reports false errors. */
#ifdef __clang_analyzer__
void table_remove_opaquely(void *table, UT_hash_handle *handle);
#define TABLE_REMOVE_BY(handle, table, item) table_remove_opaquely(&(table), &(item)->handle)
#else
#define TABLE_REMOVE_BY(handle, table, item) HASH_DELETE(handle, table, item)
#endif
#define TABLE_REMOVE(table, item) TABLE_REMOVE_BY(hh, table, item)

/* This frees the table and its items, which must own nothing else. */
#define TABLE_FREE(table)                                     \
	do {                                                  \
		__typeof__(&*(table)) item_ = (table), next_; \
		HASH_CLEAR(hh, table);                        \
		for (; item_; item_ = next_) {                \
			next_ = item_->hh.next;               \
			free(item_);                          \
		}                                             \
	} while (0)

/* The current item may be removed. */
#define TABLE_FOR_EACH(item, table)                                                           \
	for (__typeof__(&*(table)) item = (table), item##_next = item ? item->hh.next : NULL; \
	     item; item = item##_next, item##_next = item ? item->hh.next : NULL)
