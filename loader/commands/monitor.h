/* `monitor` sends every event and log line to each client that asks. */
#pragma once

#include "base/log.h"
#include "control/server.h"

/* A structure that is all zero has no subscribers. */
struct events {
	struct log_listener listener;
	LIST_HEAD(, subscription) subscriptions;
};

void events_subscribe(struct events *events, struct control_client *client);
