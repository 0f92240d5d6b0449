/*
 * A Map-Server tells our own xTRs who may send them a stream, and who may join theirs. Both are
 * Map-Requests with a mark; see wire/extensions.h.
 */
#pragma once

#include "mapping/server.h"

/* It returns false if the request is an ordinary one, or is to be answered as one. */
bool vouch_compose(struct server *server, const struct admitted_request *admitted,
		   struct record *record, struct instant now);

/* It returns false unless the request asks whether a node may join. */
bool vouch_joiner_of(const struct message *request, struct address *joiner);

bool vouch_is_in_instance(const struct server *server, const struct address *node,
			  const struct eid *eid, struct instant now);

/* This says whether the node is registered here in any instance, or has used one of our keys. */
bool vouch_knows(const struct server *server, const struct address *node, struct instant now);
