/*
 * The Prometheus endpoint. It keeps no figures of its own: at each scrape exposition.c writes the
 * page from the sources, and metrics.c serves it over HTTP.
 */
#pragma once

#include "metrics/exposition.h"
#include "os/loop.h"

/* One more ends the oldest. */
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
/* Port 0 is nowhere. On failure it goes on listening where it did. */
bool metrics_listen(struct metrics *metrics, const struct endpoint *endpoint,
		    struct config_error *error);
void metrics_close(struct metrics *metrics);
