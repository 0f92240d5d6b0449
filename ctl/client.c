#include "ctl/client.h"

#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/util.h"

#include "control/protocol.h"

#define PATIENCE_SECONDS 30
#define POLLS_PER_SECOND 100

struct exchange {
	const char *socket_path;
	json_t *rows; /* NULL if each row is shown as it comes */
	bool (*show)(const json_t *row);
	bool quiet;
};

static FILE *connect_to(const struct exchange *exchange)
{
	const char *path = exchange->socket_path;
	const struct timeval patience = { .tv_sec = exchange->rows ? PATIENCE_SECONDS : 0 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	int error = ENAMETOOLONG;

	if (strlcpy(address.sun_path, path, sizeof(address.sun_path)) < sizeof(address.sun_path)) {
		if (fd >= 0 &&
		    !setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) &&
		    !setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) &&
		    !connect(fd, (const struct sockaddr *)&address, sizeof(address)))
			return fdopen(fd, "r");
		error = errno;
	}
	if (!exchange->quiet)
		fprintf(stderr, "lispcastctl: cannot reach %s (%s): %s\n", path, strerror(error),
			error == EACCES ? "run as root, or in the daemon's group"
					: "start lispcastd, or name its socket with -s");
	if (fd >= 0)
		close(fd);
	return NULL;
}

static bool read_reply(FILE *daemon, const struct exchange *exchange)
{
	const char *error = NULL;
	json_t *line = NULL;
	char *text = NULL;
	size_t capacity = 0;
	bool done = false;

	while (!done && !error && getline(&text, &capacity, daemon) > 0) {
		json_t *row;

		json_decref(line);
		line = json_loads(text, 0, NULL);
		row = json_object_get(line, "row");
		json_array_append(exchange->rows, row);
		done = row && exchange->show ? !exchange->show(row)
					     : json_is_true(json_object_get(line, "done"));
		error = line ? json_string_value(json_object_get(line, "error"))
			     : "the reply is not JSON";
	}
	if (!done && !exchange->quiet)
		fprintf(stderr, "lispcastctl: %s\n",
			error
				?: ferror(daemon) && errno == EAGAIN ? "the daemon does not answer"
								     : "the daemon hung up");
	json_decref(line);
	free(text);
	return done;
}

/* The result is the rows of the reply, or NULL on failure. */
static json_t *converse(struct exchange exchange, const json_t *request)
{
	FILE *daemon = connect_to(&exchange);
	char *text = json_dumps(request, JSON_COMPACT);
	bool ok = daemon && text;

	if (ok) {
		/* If a send fails, the daemon has hung up, and may have said why. */
		send(fileno(daemon), text, strlen(text), MSG_NOSIGNAL);
		send(fileno(daemon), "\n", 1, MSG_NOSIGNAL);
		ok = read_reply(daemon, &exchange);
	}
	if (daemon)
		fclose(daemon);
	free(text);
	if (!ok)
		json_decref(exchange.rows);
	return ok ? exchange.rows : NULL;
}

json_t *client_ask(const char *socket_path, const json_t *request)
{
	return converse((struct exchange){ .socket_path = socket_path, .rows = json_array() },
			request);
}

void client_follow(const char *socket_path, const json_t *request, bool (*show)(const json_t *row))
{
	converse((struct exchange){ .socket_path = socket_path, .show = show }, request);
}

json_t *client_request(const char *command)
{
	return json_pack("{si ss}", "version", CONTROL_VERSION, "command", command);
}

json_t *client_try_request(const char *socket_path, const json_t *request)
{
	json_t *rows = converse((struct exchange){ .socket_path = socket_path,
						   .rows = json_array(),
						   .quiet = true },
				request);
	json_t *row = json_incref(json_array_get(rows, 0));

	json_decref(rows);
	return row;
}

json_t *client_try(const char *socket_path, const char *command)
{
	json_t *request = client_request(command);
	json_t *row = client_try_request(socket_path, request);

	json_decref(request);
	return row;
}

bool client_await_successor(const char *socket_path, const json_t *status)
{
	bool serves = false;

	for (int polls = 0; !serves && polls < PATIENCE_SECONDS * POLLS_PER_SECOND; polls++) {
		json_t *latest = client_try(socket_path, "show status");

		serves =
			json_is_true(json_object_get(latest, "serving")) &&
			!json_equal(json_object_get(latest, "run"), json_object_get(status, "run"));
		json_decref(latest);
		usleep(serves ? 0 : 1000000 / POLLS_PER_SECOND);
	}
	if (!serves)
		fputs("lispcastctl: the new daemon does not serve; its log says why\n", stderr);
	return serves;
}
