#include "os/host_lookup.h"

#include <errno.h>
#include <netdb.h>
#include <unistd.h>

#include "os/socket.h"
#include "os/thread.h"

/* The thread owns the request and its descriptor. */
struct request {
	struct host_name name;
	int fd;
};

struct reply {
	int status; /* the result of getaddrinfo() */
	int error;  /* the errno that goes with EAI_SYSTEM */
	uint32_t count;
	struct address addresses[HOST_ADDRESSES_PER_NAME];
};

static void *resolve(void *argument)
{
	static const struct addrinfo hints = { .ai_socktype = SOCK_DGRAM };
	struct request *request = argument;
	struct addrinfo *found = NULL;
	struct reply reply = {};

	reply.status = getaddrinfo(request->name.text, NULL, &hints, &found);
	reply.error = errno;
	for (const struct addrinfo *info = found; info && reply.count < HOST_ADDRESSES_PER_NAME;
	     info = info->ai_next)
		reply.addresses[reply.count++] = socket_address_of(info->ai_addr);
	if (found)
		freeaddrinfo(found);
	send(request->fd, &reply, sizeof(reply), MSG_NOSIGNAL);
	close(request->fd);
	free(request);
	return NULL;
}

static bool read_reply(struct io *io, struct instant now)
{
	struct host_lookup *lookup = container_of(io, struct host_lookup, io);
	struct reply reply = { .status = EAI_FAIL };

	if (recv(io->fd, &reply, sizeof(reply), 0) < 0 && errno == EAGAIN)
		return false;
	io_close(io);
	lookup->done(lookup, &(address_list_t){ .items = reply.addresses, .count = reply.count },
		     reply.status == EAI_SYSTEM ? strerror(reply.error)
						: gai_strerror(reply.status),
		     now);
	return false;
}

static void report_failure(struct timer *timer, struct instant now)
{
	struct host_lookup *lookup = container_of(timer, struct host_lookup, failure_timer);

	lookup->done(lookup, &(address_list_t){}, strerror(lookup->error), now);
}

static int start_thread(struct host_lookup *lookup)
{
	struct request *request;
	pthread_t thread;
	int ends[2], result;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends))
		return -errno;
	request = NEW(struct request);
	*request = (struct request){ .name = lookup->name, .fd = ends[1] };
	io_open(&lookup->io, lookup->loop, ends[0], read_reply);
	result = thread_start(&thread, resolve, request);
	if (!result)
		return -pthread_detach(thread);
	io_close(&lookup->io);
	close(request->fd);
	free(request);
	return result;
}

void host_lookup_start(struct host_lookup *lookup, struct loop *loop, const struct host_name *name,
		       host_lookup_fn *done)
{
	*lookup = (struct host_lookup){
		.name = *name, .done = done, .loop = loop, .failure_timer.fire = report_failure
	};
	lookup->error = -start_thread(lookup);
	if (!io_is_open(&lookup->io))
		timer_start(&loop->world.schedule, &lookup->failure_timer, LONG_AGO);
}

void host_lookup_cancel(struct host_lookup *lookup)
{
	io_close(&lookup->io);
	timer_stop(&lookup->loop->world.schedule, &lookup->failure_timer);
}
