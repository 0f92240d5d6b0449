/* The Prometheus endpoint. metrics.c serves it, and exposition.c writes the page. */
#pragma once

#include "config/config.h"
#include "os/loop.h"

/* One more ends the oldest. */
#define METRICS_CONNECTIONS_MAX 32

struct daemon;
struct evbuffer;

/* The owner sets the first two fields. */
struct metrics {
	const struct daemon *daemon;
	struct loop *loop;
	struct endpoint endpoint;
	struct evhttp *http;
	struct bufferevent *connections[METRICS_CONNECTIONS_MAX];
	uint32_t accepted;
};

/* Port 0 is nowhere. On failure it goes on listening where it did. */
bool metrics_listen(struct metrics *metrics, const struct endpoint *endpoint,
		    struct config_error *error);
void metrics_close(struct metrics *metrics);
void exposition_write(const struct daemon *daemon, struct evbuffer *buffer);
