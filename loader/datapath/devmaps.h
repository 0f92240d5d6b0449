/*
 * The devmaps that XDP broadcasts to, and the wait for running programs.
 *
 * Each change to a map of maps blocks until every BPF program that was running has finished, which
 * takes tens of milliseconds. So a thread makes the changes, one job at a time. Until its devmap is
 * installed, a list goes by TC. The end of any job also proves that nothing retired before its
 * start is still in use.
 */
#pragma once

#include "base/table.h"
#include "datapath/programs.h"
#include "os/loop.h"
#include "os/thread.h"

struct devmap_run {
	uint32_t ifindex;
	uint32_t iface_generation; /* the kernel empties the slots of a link that goes */
	uint32_t copies;
};

struct devmap {
	UT_hash_handle hh;
	TAILQ_ENTRY(devmap) link;
	struct devmap_queue *queue;
	uint32_t id;
	uint32_t references;
	bool installed;
	uint32_t run_count;
	struct devmap_run runs[];
};

TAILQ_HEAD(devmap_queue, devmap);

struct devmaps;

typedef bool devmaps_grace_begins_fn(struct devmaps *devmaps);
typedef void devmaps_grace_ends_fn(struct devmaps *devmaps);

struct devmaps {
	/*
	 * grace_begins() says whether anything retired is waiting. If so, the job that starts now
	 * is its grace period.
	 */
	devmaps_grace_begins_fn *grace_begins;
	devmaps_grace_ends_fn *grace_ends;

	const struct programs *programs;
	struct devmap *table;
	struct devmap_queue wanted;
	struct devmap_queue spare; /* installed, unused, and kept for a while */
	struct devmap *in_hand;	   /* the devmap that the running job installs */
	uint32_t spare_count;
	uint32_t last_id;
	struct io results;
	pthread_t thread;
	int thread_fd;
	bool busy;
};

void devmaps_init(struct devmaps *devmaps, devmaps_grace_begins_fn *grace_begins,
		  devmaps_grace_ends_fn *grace_ends);
int devmaps_open(struct devmaps *devmaps, struct loop *loop, const struct programs *programs);

/* This waits for the thread. Devmaps can still be released afterwards, until devmaps_clear(). */
void devmaps_stop(struct devmaps *devmaps);
void devmaps_clear(struct devmaps *devmaps);

/* The result is NULL if a new devmap would exceed DEVMAPS_MAX. */
struct devmap *devmap_hold(struct devmaps *devmaps, const struct devmap_run *runs,
			   uint32_t run_count);
void devmap_release(struct devmaps *devmaps, struct devmap *devmap);

/* This starts the next job, if there is one and the thread is free. */
void devmaps_work(struct devmaps *devmaps);
