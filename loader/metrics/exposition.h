/* This file writes the metrics in Prometheus's text format. */
#pragma once

#include "config/names.h"
#include "datapath/datapath.h"
#include "mapping/server.h"

struct evbuffer;

/* Every metric is read from one of these sources. */
struct metrics_sources {
	const struct config *config;
	const struct world *world;
	const struct name_table *names;
	const struct datapath *datapath; /* NULL if the node does not forward */
	const struct server *server;	 /* NULL if the node is no Map-Server */
};

void exposition_write(const struct metrics_sources *sources, struct evbuffer *buffer);
