/* Packets that wait for a lookup, within hold-packets each and hold-bytes in all. */
#pragma once

#include "itr/traffic.h"
#include "xtr_common/identity.h"

struct held_packet;

/* All zero is empty. */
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
/* Both empty the queue. `sg` is as in traffic->release(). */
void held_release(struct holder *holder, struct held_queue *queue, const struct sg *sg,
		  enum counter counter);
void held_drop(struct holder *holder, struct held_queue *queue);
