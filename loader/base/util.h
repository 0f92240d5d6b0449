/* The few helpers that everything uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>
#include <bsd/sys/queue.h>

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))
/* This is sizeof, for a macro whose operand may be a pointer on purpose. */
#define BYTES_OF(object) sizeof(__typeof__(object)[1])
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define SWAP(a, b)                               \
	do {                                     \
		const __typeof__(a) kept_ = (a); \
		(a) = (b);                       \
		(b) = kept_;                     \
	} while (0)

/* This gives the structure that embeds *pointer as `member`, so a callback can find its owner. */
#define container_of(pointer, type, member) \
	((type *)(void *)((char *)(1 ? (pointer) : &((type *)0)->member) - offsetof(type, member)))

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define UNUSED __attribute__((unused))

/* These abort if memory runs out. Every table has a limit, so the machine is then at fault. */
__attribute__((returns_nonnull, malloc)) void *allocate(size_t count, size_t size);
__attribute__((returns_nonnull)) void *reallocate(void *memory, size_t count, size_t size);
__attribute__((noreturn)) void out_of_memory(void);

#define NEW(type) ((type *)allocate(1, sizeof(type)))
