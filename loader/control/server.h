/* The control socket. A reply is made as fast as its client reads it, and no faster. */
#pragma once

#include "control/request.h"
#include "os/loop.h"

#define CONTROL_CLIENTS_MAX 64

struct control_client;

/* For a reply that takes more than one call, embedded in what makes it. */
struct control_job {
	/* Called whenever the client has room for more; NULL for a job that waits for something. */
	void (*resume)(struct control_job *job, struct control_client *client, struct instant now);
	/* Once, when the reply has ended or the client has gone. */
	void (*free)(struct control_job *job);
};

struct control_server;

typedef void control_server_handle_fn(struct control_server *server, struct control_client *client,
				      const struct control_request *request, struct instant now);

/* `handle` must end the reply, or give the client a job that will. */
struct control_server {
	control_server_handle_fn *handle;
	struct io listener;
	const char *path;
	LIST_HEAD(, control_client) clients;
	uint32_t client_count;
};

void control_init(struct control_server *server, control_server_handle_fn *handle);
/* 0 or a negative errno: -EADDRINUSE if another daemon answers there. */
int control_open(struct control_server *server, struct loop *loop, const char *path);
void control_close(struct control_server *server);

void control_start_job(struct control_client *client, struct control_job *job);

/* For a reply with no end: the job is freed as soon as the client goes. */
void control_notice_hang_up(struct control_client *client);
/* The bytes that the client has yet to read. */
size_t control_backlog(const struct control_client *client);
/* Takes over the row. */
void control_send_row(struct control_client *client, json_t *row);

/* Both end the reply, and free its job. */
void control_finish(struct control_client *client);
PRINTF_LIKE(2) void control_fail(struct control_client *client, const char *format, ...);
