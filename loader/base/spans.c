#include "base/spans.h"

void spans_init(struct spans *spans, uint32_t size)
{
	*spans = (struct spans){ .taken = allocate(size / 64 + 1, sizeof(uint64_t)), .size = size };
}

void spans_clear(struct spans *spans)
{
	free(spans->taken);
	*spans = (struct spans){};
}

static void flip(struct spans *spans, uint32_t first, uint32_t length)
{
	for (uint32_t i = first; i < first + length; i++)
		spans->taken[i / 64] ^= (uint64_t)1 << i % 64;
}

static bool search(const struct spans *spans, uint32_t from, uint32_t length, uint32_t *first)
{
	*first = from;
	for (uint32_t i = from; i < spans->size && i - *first < length; i++) {
		if (spans->taken[i / 64] == UINT64_MAX)
			i |= 63;
		if (spans->taken[i / 64] >> i % 64 & 1)
			*first = i + 1;
	}
	return *first + length <= spans->size;
}

bool spans_take(struct spans *spans, uint32_t length, uint32_t *first)
{
	if (length > spans->size - spans->used ||
	    (!search(spans, spans->next, length, first) && !search(spans, 0, length, first)))
		return false;
	flip(spans, *first, length);
	spans->used += length;
	spans->next = *first + length;
	return true;
}

void spans_give_back(struct spans *spans, uint32_t first, uint32_t length)
{
	flip(spans, first, length);
	spans->used -= length;
	spans->next = MIN(spans->next, first);
}
