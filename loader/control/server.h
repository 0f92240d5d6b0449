/*
 * The control socket, on which the daemon serves lispcastctl. protocol.h describes the lines that
 * they exchange, and request.c parses a request.
 *
 * A struct control_server has the listening socket and a list of clients. A struct control_client
 * is one connection, which carries one request and its reply. The server passes the parsed struct
 * control_request to its handler, which sends rows and ends the reply. For a long or late reply,
 * the handler gives the client a struct control_job instead. The job is resumed whenever the
 * client's output has drained, so a reply is made as fast as its client reads it, and no faster.
 */
#pragma once

#include "control/request.h"
#include "os/loop.h"

#define CONTROL_CLIENTS_MAX 64

struct control_client;

/* A job makes a reply that takes more than one call. It is embedded in the state of that reply. */
struct control_job {
	/*
	 * This is called whenever the client has room for more. It is NULL for a job that waits for
	 * something else.
	 */
	void (*resume)(struct control_job *job, struct control_client *client, struct instant now);
	/* This is called once, when the reply has ended or the client has gone. */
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
/* The result is 0 or a negative errno, which is -EADDRINUSE if another daemon answers there. */
int control_open(struct control_server *server, struct loop *loop, const char *path);
void control_close(struct control_server *server);

void control_start_job(struct control_client *client, struct control_job *job);

/* Call this for a reply that has no end, so that its job is freed as soon as the client goes. */
void control_notice_hang_up(struct control_client *client);
/* The result is how many bytes are still queued for the client. */
size_t control_backlog(const struct control_client *client);
/* This takes over the caller's reference to the row. */
void control_send_row(struct control_client *client, json_t *row);

/* Both functions end the reply, and free its job. */
void control_finish(struct control_client *client);
PRINTF_LIKE(2) void control_fail(struct control_client *client, const char *format, ...);
