#include "datapath/devmaps.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "maps/shapes.h"

#define SPARES_MAX 64

struct job {
	const struct shape *install;
	uint32_t remove;
};

/* With no shape it makes the empty DEVMAP under key 0, only for the sake of the wait. */
static int install(const struct programs *programs, const struct shape *shape)
{
	const uint32_t id = shape ? shape->id : 0, run_count = shape ? shape->run_count : 0;
	uint32_t size = 0, slot = 0;
	int devmap, result = 0;

	for (uint32_t i = 0; i < run_count; i++)
		size += shape->runs[i].copies;
	devmap = bpf_map_create(BPF_MAP_TYPE_DEVMAP, "shape", sizeof(slot),
				sizeof(struct bpf_devmap_val), MAX(size, 1), NULL);
	if (devmap < 0)
		return devmap;
	for (uint32_t i = 0; i < run_count; i++) {
		const struct bpf_devmap_val value = { shape->runs[i].ifindex,
						      { programs->program.copy } };

		for (uint32_t copy = 0; copy < shape->runs[i].copies && !result; copy++, slot++)
			result = bpf_map_update_elem(devmap, &slot, &value, BPF_ANY);
	}
	result = result ?: bpf_map_update_elem(programs->map.shapes, &id, &devmap, BPF_ANY);
	close(devmap);
	return result;
}

static void *run_jobs(void *owner)
{
	const struct shapes *shapes = owner;
	struct job job;

	while (recv(shapes->thread_fd, &job, sizeof(job), 0) == sizeof(job)) {
		const int result =
			job.remove ? bpf_map_delete_elem(shapes->programs->map.shapes, &job.remove)
				   : install(shapes->programs, job.install);

		/* A failure has not waited, and a second is longer than any program runs. */
		if (result)
			sleep(1);
		send(shapes->thread_fd, &result, sizeof(result), MSG_NOSIGNAL);
	}
	return NULL;
}

static void move_to(struct shapes *shapes, struct shape *shape, struct shape_queue *queue)
{
	shapes->spare_count -= shape->queue == &shapes->spare;
	if (shape->queue)
		TAILQ_REMOVE(shape->queue, shape, link);
	shape->queue = queue;
	if (queue)
		TAILQ_INSERT_TAIL(queue, shape, link);
	shapes->spare_count += queue == &shapes->spare;
}

static void discard(struct shapes *shapes, struct shape *shape)
{
	move_to(shapes, shape, NULL);
	TABLE_REMOVE(shapes->table, shape);
	free(shape);
}

void shapes_work(struct shapes *shapes)
{
	struct job job = {};
	bool anything_retired;

	if (shapes->busy || !io_is_open(&shapes->results))
		return;
	anything_retired = shapes->grace_begins(shapes);
	if (shapes->spare_count > SPARES_MAX &&
	    (TAILQ_EMPTY(&shapes->wanted) || HASH_COUNT(shapes->table) > SHAPES_MAX / 2)) {
		job.remove = TAILQ_FIRST(&shapes->spare)->id;
		discard(shapes, TAILQ_FIRST(&shapes->spare));
	} else if (!TAILQ_EMPTY(&shapes->wanted)) {
		job.install = shapes->in_hand = TAILQ_FIRST(&shapes->wanted);
		shapes->in_hand->references++;
		move_to(shapes, shapes->in_hand, NULL);
	} else if (!anything_retired) {
		return;
	}
	shapes->busy = true;
	if (send(shapes->results.fd, &job, sizeof(job), MSG_NOSIGNAL) < 0)
		out_of_memory();
}

static bool read_result(struct io *io, struct instant now)
{
	struct shapes *shapes = OWNER_OF(io, struct shapes, results);
	struct shape *shape = shapes->in_hand;
	int result;

	if (recv(io->fd, &result, sizeof(result), MSG_DONTWAIT) != sizeof(result))
		return false;
	if (result)
		world_complain(&io->loop->world, COUNTER_KERNEL_FAILED, now,
			       "cannot change a DEVMAP, so some lists go by TC: %s",
			       strerror(-result));
	shapes->in_hand = NULL;
	if (shape) {
		shape->installed = !result;
		if (result)
			move_to(shapes, shape, &shapes->wanted);
		shape_release(shapes, shape);
	}
	shapes->grace_ends(shapes);
	shapes->busy = false;
	shapes_work(shapes);
	return true;
}

int shapes_open(struct shapes *shapes, struct loop *loop, const struct programs *programs)
{
	int ends[2], result;

	shapes->programs = programs;
	TAILQ_INIT(&shapes->wanted);
	TAILQ_INIT(&shapes->spare);
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	shapes->thread_fd = ends[1];
	result = thread_start(&shapes->thread, run_jobs, shapes);
	if (result) {
		close(ends[0]);
		close(ends[1]);
	} else {
		io_open(&shapes->results, loop, ends[0], read_result);
	}
	return result;
}

void shapes_stop(struct shapes *shapes)
{
	if (!io_is_open(&shapes->results))
		return;
	io_close(&shapes->results);
	pthread_join(shapes->thread, NULL);
	close(shapes->thread_fd);
}

void shapes_clear(struct shapes *shapes)
{
	TABLE_FOR_EACH(shape, shapes->table)
		discard(shapes, shape);
}

struct shape *shape_hold(struct shapes *shapes, const struct shape_run *runs, uint32_t run_count)
{
	const uint32_t size = run_count * (uint32_t)sizeof(*runs);
	struct shape *shape;

	HASH_FIND(hh, shapes->table, runs, size, shape);
	if (!shape) {
		if (HASH_COUNT(shapes->table) >= SHAPES_MAX)
			return NULL;
		shape = allocate(1, sizeof(*shape) + size);
		shape->id = ++shapes->last_id;
		shape->run_count = run_count;
		memcpy(shape->runs, runs, size);
		HASH_ADD_KEYPTR(hh, shapes->table, shape->runs, size, shape);
		move_to(shapes, shape, &shapes->wanted);
	} else if (shape->queue == &shapes->spare) {
		move_to(shapes, shape, NULL);
	}
	shape->references++;
	return shape;
}

void shape_release(struct shapes *shapes, struct shape *shape)
{
	if (!shape || --shape->references)
		return;
	if (shape->installed)
		move_to(shapes, shape, &shapes->spare);
	else
		discard(shapes, shape);
}
