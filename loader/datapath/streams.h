/*
 * This module keeps the streams map equal to the forwarding table, a bounded number of changes at a
 * time.
 */
#pragma once

#include "datapath/lists.h"

#include "maps/stream_counters.h"

struct stream {
	struct sg key;
	bool installed;
	UT_hash_handle hh;
	struct stream_queue *queue;
	TAILQ_ENTRY(stream) link;
	struct list *list;
	struct list *former;
	struct stream_value value;
	struct meter meter;
};

TAILQ_HEAD(stream_queue, stream);

struct streams {
	struct forwarding_observer observer;
	const struct forwarding *forwarding;
	struct lists *lists;
	struct stream *table;
	struct stream_queue changed;
	struct stream_queue refused; /* changes that found no room; the old entries stay */
	bool room_was_made;	     /* a stream has given way, so those are worth another try */
	struct timer timer;
	struct timer meter_timer;
	struct stream *next_to_meter;
	uint32_t installed;
};

void streams_init(struct streams *streams, const struct forwarding *forwarding,
		  struct lists *lists);
void streams_clear(struct streams *streams);

/* This writes one stream's change now, ahead of its turn. */
void streams_write_now(struct streams *streams, const struct sg *sg, struct instant now);

void streams_retry_refused(struct streams *streams);

struct stream_counters_value streams_counters(const struct streams *streams, const struct sg *sg);

/* The result is NULL if the stream has no entry. */
static inline const struct meter *streams_meter(const struct streams *streams, const struct sg *sg)
{
	const struct stream *stream = TABLE_FIND(streams->table, sg);

	return stream ? &stream->meter : NULL;
}
