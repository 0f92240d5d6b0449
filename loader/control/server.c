#include "control/server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "control/protocol.h"
#include "control/request.h"
#include "os/files.h"
#include "os/socket.h"

#define REQUEST_TIMEOUT_SECONDS 5
#define READER_TIMEOUT_SECONDS 60

struct control_client {
	LIST_ENTRY(control_client) link;
	struct control_server *server;
	struct bufferevent *stream;
	struct control_job *job;
	bool ended;
};

static void free_job(struct control_client *client)
{
	if (client->job)
		client->job->free(client->job);
	client->job = NULL;
}

static void hang_up(struct control_client *client)
{
	free_job(client);
	client->server->client_count--;
	LIST_REMOVE(client, link);
	bufferevent_free(client->stream);
	free(client);
}

static void send_line(struct control_client *client, json_t *line)
{
	char *text = json_dumps(line, JSON_COMPACT | JSON_REAL_PRECISION(10));

	if (text)
		evbuffer_add_printf(bufferevent_get_output(client->stream), "%s\n", text);
	free(text);
	json_decref(line);
}

void control_send_row(struct control_client *client, json_t *row)
{
	send_line(client, json_pack("{so}", "row", row));
}

void control_notice_hang_up(struct control_client *client)
{
	bufferevent_set_timeouts(client->stream, NULL, NULL);
	bufferevent_enable(client->stream, EV_READ);
}

size_t control_backlog(const struct control_client *client)
{
	return evbuffer_get_length(bufferevent_get_output(client->stream));
}

static void end_reply(struct control_client *client, json_t *last_line)
{
	send_line(client, last_line);
	client->ended = true;
	free_job(client);
}

void control_finish(struct control_client *client)
{
	end_reply(client, json_pack("{sb}", "done", true));
}

void control_fail(struct control_client *client, const char *format, ...)
{
	char text[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	text_make_printable(text);
	end_reply(client, json_pack("{ss}", "error", text));
}

static void on_drained(struct bufferevent *stream, void *owner)
{
	struct control_client *client = owner;
	const struct evbuffer *output = bufferevent_get_output(stream);

	while (client->job && client->job->resume && !evbuffer_get_length(output))
		client->job->resume(client->job, client, clock_now());
	if (client->ended && !evbuffer_get_length(output))
		hang_up(client);
}

void control_start_job(struct control_client *client, struct control_job *job)
{
	client->job = job;
	on_drained(client->stream, client);
}

static void serve(struct control_client *client, const char *line, size_t length)
{
	struct control_request request;
	struct text problem;
	json_t *parsed = control_request_parse(line, length, &request, &problem);

	if (parsed)
		client->server->handle(client->server, client, &request, clock_now());
	else
		control_fail(client, "%s", problem.text);
	json_decref(parsed);
}

static void on_input(struct bufferevent *stream, void *owner)
{
	struct evbuffer *input = bufferevent_get_input(stream);
	const struct control_client *client = owner;
	size_t length;
	char *line;

	if (client->job) {
		evbuffer_drain(input, evbuffer_get_length(input));
		return;
	}
	line = evbuffer_readln(input, &length, EVBUFFER_EOL_LF);
	if (!line && evbuffer_get_length(input) < CONTROL_REQUEST_MAX)
		return;
	bufferevent_disable(stream, EV_READ);
	if (line)
		serve(owner, line, length);
	else
		control_fail(owner, "the request is longer than %d bytes", CONTROL_REQUEST_MAX);
	free(line);
}

static void on_trouble(UNUSED struct bufferevent *stream, UNUSED short what, void *owner)
{
	hang_up(owner);
}

static bool accept_client(struct io *io, UNUSED struct instant now)
{
	static const char busy[] = "{\"error\":\"the daemon has too many clients; try again\"}\n";
	struct control_server *server = container_of(io, struct control_server, listener);
	const int fd = accept4(io->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct control_client *client;

	if (fd < 0)
		return false;
	if (server->client_count == CONTROL_CLIENTS_MAX) {
		send(fd, busy, sizeof(busy) - 1, MSG_NOSIGNAL);
		close(fd);
		return true;
	}
	client = NEW(struct control_client);
	client->server = server;
	client->stream = bufferevent_socket_new(io->loop->events, fd, BEV_OPT_CLOSE_ON_FREE);
	if (!client->stream)
		out_of_memory();
	LIST_INSERT_HEAD(&server->clients, client, link);
	server->client_count++;
	bufferevent_setcb(client->stream, on_input, on_drained, on_trouble, client);
	bufferevent_setwatermark(client->stream, EV_READ, 0, CONTROL_REQUEST_MAX);
	bufferevent_set_timeouts(client->stream,
				 &(struct timeval){ .tv_sec = REQUEST_TIMEOUT_SECONDS },
				 &(struct timeval){ .tv_sec = READER_TIMEOUT_SECONDS });
	bufferevent_enable(client->stream, EV_READ);
	return true;
}

/* Only a socket that nobody answers on is removed. */
static void remove_if_abandoned(const struct sockaddr_un *address)
{
	const int fd = socket_open(AF_UNIX, SOCK_STREAM, 0);
	struct stat status;

	if (fd < 0)
		return;
	if (connect(fd, (const struct sockaddr *)address, sizeof(*address)) &&
	    errno == ECONNREFUSED && !lstat(address->sun_path, &status) && S_ISSOCK(status.st_mode))
		unlink(address->sun_path);
	close(fd);
}

int control_open(struct control_server *server, struct loop *loop, const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const int fd = folder_create_for(path, 0755) ?: socket_open(AF_UNIX, SOCK_STREAM, 0);
	mode_t mask;
	int result;

	if (fd < 0)
		return fd;
	strlcpy(address.sun_path, path, sizeof(address.sun_path));
	remove_if_abandoned(&address);
	/* Only our user and group may use the socket, from the moment that it exists. */
	mask = umask(0117);
	result = bind(fd, (const struct sockaddr *)&address, sizeof(address));
	umask(mask);
	if (result || listen(fd, CONTROL_CLIENTS_MAX))
		return socket_abandon(fd);
	server->path = path;
	io_open(&server->listener, loop, fd, accept_client);
	return 0;
}

/* This sends as much of the backlog as the socket takes at once. */
static void send_backlog(const struct control_client *client)
{
	struct evbuffer *output = bufferevent_get_output(client->stream);

	/* libevent freezes the front of the buffer, so that nobody else drains it. */
	evbuffer_unfreeze(output, true);
	evbuffer_write(output, bufferevent_getfd(client->stream));
}

void control_init(struct control_server *server, control_server_handle_fn *handle)
{
	*server = (struct control_server){ .handle = handle };
}

void control_close(struct control_server *server)
{
	struct control_client *client, *next;

	LIST_FOREACH_SAFE(client, &server->clients, link, next) {
		send_backlog(client);
		hang_up(client);
	}
	if (io_is_open(&server->listener))
		unlink(server->path);
	io_close(&server->listener);
}
