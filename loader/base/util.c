#include "base/util.h"

#include <stdio.h>

void out_of_memory(void)
{
	fputs("error: out of memory\n", stderr);
	abort();
}

void *allocate(size_t count, size_t size)
{
	void *memory = calloc(MAX(count, 1), size);

	if (!memory)
		out_of_memory();
	return memory;
}

void *reallocate(void *memory, size_t count, size_t size)
{
	memory = reallocarray(memory, MAX(count, 1), size);
	if (!memory)
		out_of_memory();
	return memory;
}
