/* Time as a value. Protocol code is handed the time, and only os/loop.c reads the clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A duration is a span of time in microseconds. */
typedef int64_t duration_t;

#define MILLISECOND ((duration_t)1000)
#define SECOND (1000 * MILLISECOND)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)

/* An instant is a point on the monotonic clock. Zero lies before every real instant. */
struct instant {
	int64_t microseconds;
};

#define LONG_AGO ((struct instant){ 0 })
#define NEVER ((struct instant){ INT64_MAX })

static inline struct instant instant_add(struct instant from, duration_t span)
{
	return (struct instant){ from.microseconds + span };
}

static inline duration_t instant_between(struct instant from, struct instant to)
{
	return to.microseconds - from.microseconds;
}

static inline bool instant_before(struct instant a, struct instant b)
{
	return a.microseconds < b.microseconds;
}

static inline struct instant instant_earlier(struct instant a, struct instant b)
{
	return instant_before(a, b) ? a : b;
}

static inline struct instant instant_later(struct instant a, struct instant b)
{
	return instant_before(a, b) ? b : a;
}
