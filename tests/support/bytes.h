/* Packets and addresses as tests write them, and the outside captures. */
#pragma once

#include <criterion/criterion.h>

#include "base/instant.h"
#include "wire/eid.h"

/*
 * This gives the pointer, or aborts on NULL. The analyser cannot tell that an assertion ends a
 * test.
 */
#define PRESENT(pointer) ((pointer) ?: (abort(), (__typeof__(pointer))NULL))

struct bytes {
	size_t length;
	uint8_t data[2048];
};

/* Spaces are ignored. */
struct bytes hex(const char *digits);

static inline struct reader reader_over(const struct bytes *bytes)
{
	return reader_of(bytes->data, bytes->length);
}

/* A '.' in the pattern stands for any digit. */
void assert_bytes(struct reader actual, const char *pattern);

struct address ip(const char *text);
struct prefix net(const char *text);

/* A source of "*" is any. */
struct sg sg_of(const char *source, const char *group);
struct eid entry_of(const char *sources, const char *groups);

struct frame {
	duration_t time; /* the time since the first frame */
	struct bytes bytes;
};

/* Frames count from 1, and this is false past the last. Without captures it skips the test. */
bool capture_frame(const char *name, uint32_t number, struct frame *frame);

struct reader frame_ip_packet(const struct frame *frame);
