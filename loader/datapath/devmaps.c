#include "datapath/devmaps.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "maps/shapes.h"

#define SPARES_MAX 64

struct job {
	const struct devmap *install;
	uint32_t remove;
};

/* If `devmap` is NULL, this installs an empty DEVMAP under key 0, only for the sake of the wait. */
static int install(const struct programs *programs, const struct devmap *devmap)
{
	const uint32_t id = devmap ? devmap->id : 0, run_count = devmap ? devmap->run_count : 0;
	uint32_t size = 0, slot = 0;
	int fd, result = 0;

	for (uint32_t i = 0; i < run_count; i++)
		size += devmap->runs[i].copies;
	fd = bpf_map_create(BPF_MAP_TYPE_DEVMAP, "shape", sizeof(slot),
			    sizeof(struct bpf_devmap_val), MAX(size, 1), NULL);
	if (fd < 0)
		return fd;
	for (uint32_t i = 0; i < run_count; i++) {
		const struct bpf_devmap_val value = { .ifindex = devmap->runs[i].ifindex,
						      .bpf_prog = { programs->program.copy } };

		for (uint32_t copy = 0; copy < devmap->runs[i].copies && !result; copy++, slot++)
			result = bpf_map_update_elem(fd, &slot, &value, BPF_ANY);
	}
	result = result ?: bpf_map_update_elem(programs->map.shapes, &id, &fd, BPF_ANY);
	close(fd);
	return result;
}

static void *run_jobs(void *owner)
{
	const struct devmaps *devmaps = owner;
	struct job job;

	while (recv(devmaps->thread_fd, &job, sizeof(job), 0) == sizeof(job)) {
		const int result =
			job.remove ? bpf_map_delete_elem(devmaps->programs->map.shapes, &job.remove)
				   : install(devmaps->programs, job.install);

		/* A failed job has not waited, and a second is longer than any program runs. */
		if (result)
			sleep(1);
		send(devmaps->thread_fd, &result, sizeof(result), MSG_NOSIGNAL);
	}
	return NULL;
}

static void move_to(struct devmaps *devmaps, struct devmap *devmap, struct devmap_queue *queue)
{
	devmaps->spare_count -= devmap->queue == &devmaps->spare;
	if (devmap->queue)
		TAILQ_REMOVE(devmap->queue, devmap, link);
	devmap->queue = queue;
	if (queue)
		TAILQ_INSERT_TAIL(queue, devmap, link);
	devmaps->spare_count += queue == &devmaps->spare;
}

static void discard(struct devmaps *devmaps, struct devmap *devmap)
{
	move_to(devmaps, devmap, NULL);
	TABLE_REMOVE(devmaps->table, devmap);
	free(devmap);
}

void devmaps_work(struct devmaps *devmaps)
{
	struct job job = {};
	bool anything_retired;

	if (devmaps->busy || !io_is_open(&devmaps->results))
		return;
	anything_retired = devmaps->grace_begins(devmaps);
	if (devmaps->spare_count > SPARES_MAX &&
	    (TAILQ_EMPTY(&devmaps->wanted) || HASH_COUNT(devmaps->table) > DEVMAPS_MAX / 2)) {
		job.remove = TAILQ_FIRST(&devmaps->spare)->id;
		discard(devmaps, TAILQ_FIRST(&devmaps->spare));
	} else if (!TAILQ_EMPTY(&devmaps->wanted)) {
		job.install = devmaps->in_hand = TAILQ_FIRST(&devmaps->wanted);
		devmaps->in_hand->references++;
		move_to(devmaps, devmaps->in_hand, NULL);
	} else if (!anything_retired) {
		return;
	}
	devmaps->busy = true;
	if (send(devmaps->results.fd, &job, sizeof(job), MSG_NOSIGNAL) < 0)
		out_of_memory();
}

static bool read_result(struct io *io, struct instant now)
{
	struct devmaps *devmaps = container_of(io, struct devmaps, results);
	struct devmap *devmap = devmaps->in_hand;
	int result;

	if (recv(io->fd, &result, sizeof(result), MSG_DONTWAIT) != sizeof(result))
		return false;
	if (result)
		world_complain(&io->loop->world, COUNTER_KERNEL_FAILED, now,
			       "cannot change a DEVMAP, so some lists go by TC: %s",
			       strerror(-result));
	devmaps->in_hand = NULL;
	if (devmap) {
		devmap->installed = !result;
		if (result)
			move_to(devmaps, devmap, &devmaps->wanted);
		devmap_release(devmaps, devmap);
	}
	devmaps->grace_ends(devmaps);
	devmaps->busy = false;
	devmaps_work(devmaps);
	return true;
}

int devmaps_open(struct devmaps *devmaps, struct loop *loop, const struct programs *programs)
{
	int ends[2], result;

	devmaps->programs = programs;
	TAILQ_INIT(&devmaps->wanted);
	TAILQ_INIT(&devmaps->spare);
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	devmaps->thread_fd = ends[1];
	result = thread_start(&devmaps->thread, run_jobs, devmaps);
	if (result) {
		close(ends[0]);
		close(ends[1]);
	} else {
		io_open(&devmaps->results, loop, ends[0], read_result);
	}
	return result;
}

void devmaps_init(struct devmaps *devmaps, devmaps_grace_begins_fn *grace_begins,
		  devmaps_grace_ends_fn *grace_ends)
{
	*devmaps = (struct devmaps){ .grace_begins = grace_begins, .grace_ends = grace_ends };
}

void devmaps_stop(struct devmaps *devmaps)
{
	if (!io_is_open(&devmaps->results))
		return;
	io_close(&devmaps->results);
	pthread_join(devmaps->thread, NULL);
	close(devmaps->thread_fd);
}

void devmaps_clear(struct devmaps *devmaps)
{
	TABLE_FOR_EACH(devmap, devmaps->table)
		discard(devmaps, devmap);
}

struct devmap *devmap_hold(struct devmaps *devmaps, const struct devmap_run *runs,
			   uint32_t run_count)
{
	const uint32_t size = run_count * (uint32_t)sizeof(*runs);
	struct devmap *devmap;

	HASH_FIND(hh, devmaps->table, runs, size, devmap);
	if (!devmap) {
		if (HASH_COUNT(devmaps->table) >= DEVMAPS_MAX)
			return NULL;
		devmap = allocate(1, sizeof(*devmap) + size);
		devmap->id = ++devmaps->last_id;
		devmap->run_count = run_count;
		memcpy(devmap->runs, runs, size);
		HASH_ADD_KEYPTR(hh, devmaps->table, devmap->runs, size, devmap);
		move_to(devmaps, devmap, &devmaps->wanted);
	} else if (devmap->queue == &devmaps->spare) {
		move_to(devmaps, devmap, NULL);
	}
	devmap->references++;
	return devmap;
}

void devmap_release(struct devmaps *devmaps, struct devmap *devmap)
{
	if (!devmap || --devmap->references)
		return;
	if (devmap->installed)
		move_to(devmaps, devmap, &devmaps->spare);
	else
		discard(devmaps, devmap);
}
