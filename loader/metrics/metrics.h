/*
 * The Prometheus endpoint.
 *
 * A `metrics` holds the HTTP server and its latest connections. It keeps no figures of its own, but
 * points to a `metrics_sources`, through which each scrape reads the daemon's counters, the
 * datapath and the Map-Server.
 *
 *     metrics.c     listens, and serves the page /metrics over HTTP
 *     exposition.c  writes the page in Prometheus's text format
 */
#pragma once

#include "metrics/exposition.h"
#include "os/loop.h"

/* A connection beyond this number ends the oldest connection. */
#define METRICS_CONNECTIONS_MAX 32

struct metrics {
	const struct metrics_sources *sources;
	struct loop *loop;
	struct endpoint endpoint;
	struct evhttp *http;
	struct bufferevent *connections[METRICS_CONNECTIONS_MAX];
	uint32_t accepted;
};

void metrics_init(struct metrics *metrics, const struct metrics_sources *sources,
		  struct loop *loop);
/* With port 0 we listen nowhere. On failure we go on listening where we did. */
bool metrics_listen(struct metrics *metrics, const struct endpoint *endpoint,
		    struct config_error *error);
void metrics_close(struct metrics *metrics);
