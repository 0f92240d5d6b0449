#include "base/array.h"

void *array_open_gap(void *items, uint32_t count, uint32_t *capacity, size_t index, size_t size)
{
	char *bytes = items;

	if (count == *capacity) {
		*capacity += *capacity / 2 + 1;
		bytes = reallocate(bytes, *capacity, size);
	}
	memmove(bytes + (index + 1) * size, bytes + index * size, (count - index) * size);
	return bytes;
}

void array_close_gap(void *items, uint32_t new_count, size_t index, size_t size)
{
	char *bytes = items;

	memmove(bytes + index * size, bytes + (index + 1) * size, (new_count - index) * size);
}
