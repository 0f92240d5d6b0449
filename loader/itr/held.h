/* Packets wait here for a lookup, up to hold-packets in each queue and hold-bytes in all. */
#pragma once

#include "itr/traffic.h"
#include "xtr_common/identity.h"

struct held_packet;

/* A queue that is all zero is empty. */
struct held_queue {
	struct held_packet *first, *last;
	uint32_t count;
};

struct holder {
	const struct identity *identity;
	struct traffic *traffic;
	size_t bytes;
};

void holder_init(struct holder *holder, const struct identity *identity, struct traffic *traffic);
void held_add(struct holder *holder, struct held_queue *queue, struct reader packet);
/* These two functions empty the queue. `sg` is passed on to traffic->release(). */
void held_release(struct holder *holder, struct held_queue *queue, const struct sg *sg,
		  enum counter counter);
void held_drop(struct holder *holder, struct held_queue *queue);
