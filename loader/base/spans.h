/* An allocator for runs of consecutive indexes. */
#pragma once

#include "base/util.h"

struct spans {
	uint64_t *taken; /* a bit for each index */
	uint32_t size;
	uint32_t used;
	uint32_t next; /* where the next search starts */
};

void spans_init(struct spans *spans, uint32_t size);
void spans_clear(struct spans *spans);

bool spans_take(struct spans *spans, uint32_t length, uint32_t *first);
void spans_give_back(struct spans *spans, uint32_t first, uint32_t length);
