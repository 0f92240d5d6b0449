/*
 * The DEVMAPs that XDP broadcasts to, and the wait for running programs.
 *
 * Each change to a map of maps blocks until every BPF program that was running has finished, which
 * takes tens of milliseconds. So a thread makes them, one at a time. Until its shape is in, a list
 * goes by TC. And the end of any job proves that nothing retired before its start is still in use.
 */
#pragma once

#include "base/table.h"
#include "datapath/programs.h"
#include "os/loop.h"
#include "os/thread.h"

struct shape_run {
	uint32_t ifindex;
	uint32_t port_generation; /* the kernel empties the slots of a link that goes */
	uint32_t copies;
};

struct shape {
	UT_hash_handle hh;
	TAILQ_ENTRY(shape) link;
	struct shape_queue *queue;
	uint32_t id;
	uint32_t references;
	bool installed;
	uint32_t run_count;
	struct shape_run runs[];
};

TAILQ_HEAD(shape_queue, shape);

/* The owner sets the callbacks. */
struct shapes {
	/*
	 * Whether anything retired is waiting.
	 * If so, the wait that starts now is its grace period.
	 */
	bool (*grace_begins)(struct shapes *shapes);
	void (*grace_ends)(struct shapes *shapes);

	const struct programs *programs;
	struct shape *table;
	struct shape_queue wanted;
	struct shape_queue spare; /* installed, unused, and kept for a while */
	struct shape *in_hand;	  /* of the running job */
	uint32_t spare_count;
	uint32_t last_id;
	struct io results;
	pthread_t thread;
	int thread_fd;
	bool busy;
};

int shapes_open(struct shapes *shapes, struct loop *loop, const struct programs *programs);

/* Waits for the thread. Shapes can still be released afterwards, until shapes_clear(). */
void shapes_stop(struct shapes *shapes);
void shapes_clear(struct shapes *shapes);

/* NULL past SHAPES_MAX. */
struct shape *shape_hold(struct shapes *shapes, const struct shape_run *runs, uint32_t run_count);
void shape_release(struct shapes *shapes, struct shape *shape);

/* Starts the next job, if there is one and the thread is free. */
void shapes_work(struct shapes *shapes);
