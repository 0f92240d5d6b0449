/*
 * A Map-Server tells our own xTRs who may send them a stream, and who may join theirs. Both are
 * Map-Requests with a mark; see wire/extensions.h.
 */
#pragma once

#include "mapping/server.h"

/* It returns false if the request is an ordinary one, or is to be answered as one. */
bool vouch_compose(struct server *server, const struct admitted_request *admitted,
		   struct record *record);
