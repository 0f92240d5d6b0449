/* A growing array of any type. An array that is all zero is empty. */
#pragma once

#include "base/util.h"

#define ARRAY(type)                \
	struct {                   \
		type *items;       \
		uint32_t count;    \
		uint32_t capacity; \
	}

#define FOR_EACH(item, array)                                    \
	for (__typeof__(*(array)->items) *item = (array)->items; \
	     item && item < (array)->items + (array)->count; item++)

/* An insertion makes all pointers to the items stale. */
#define ARRAY_INSERT(array, index, ...)                                                    \
	do {                                                                               \
		const __typeof__(*(array)->items) item_ = (__VA_ARGS__);                   \
		const size_t at_ = (size_t)(index);                                        \
		(array)->items = array_open_gap((array)->items, (array)->count,            \
						&(array)->capacity, at_, BYTES_OF(item_)); \
		(array)->items[at_] = item_;                                               \
		(array)->count++;                                                          \
	} while (0)

#define ARRAY_APPEND(array, ...) ARRAY_INSERT(array, (array)->count, __VA_ARGS__)

#define ARRAY_REMOVE(array, index)                                         \
	array_close_gap((array)->items, --(array)->count, (size_t)(index), \
			BYTES_OF(*(array)->items))

#define ARRAY_SORT(array, compare)                                                           \
	((array)->count > 1                                                                  \
		 ? qsort((array)->items, (array)->count, BYTES_OF(*(array)->items), compare) \
		 : (void)0)

/* This compares bytes, so the items must have no padding. */
#define ARRAY_EQUAL(a, b)            \
	((a)->count == (b)->count && \
	 (!(a)->count || memcmp((a)->items, (b)->items, (a)->count * sizeof(*(a)->items)) == 0))

#define ARRAY_CLEAR(array) (free((array)->items), (void)memset((array), 0, sizeof(*(array))))

__attribute__((returns_nonnull)) void *
array_open_gap(void *items, uint32_t count, uint32_t *capacity, size_t index, size_t size);
void array_close_gap(void *items, uint32_t new_count, size_t index, size_t size);
