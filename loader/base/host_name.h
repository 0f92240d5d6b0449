/* A machine's name, as the system's resolver takes it. It has no padding, so it can be a key. */
#pragma once

#include "base/util.h"

/* A section's title, with a name in it, must fit a struct text. */
#define HOST_NAME_LENGTH_MAX 120
/* Further addresses in an answer are left out. */
#define HOST_ADDRESSES_PER_NAME 16

/* The text is in lower case, and unused bytes are zero. */
struct host_name {
	char text[HOST_NAME_LENGTH_MAX + 1];
};

/* This refuses an address, and also what looks like a mistyped address, such as 192.0.2.300. */
bool host_name_parse(const char *text, struct host_name *name);

static inline bool host_name_equal(const struct host_name *a, const struct host_name *b)
{
	return strcmp(a->text, b->text) == 0;
}
