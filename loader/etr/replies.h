/*
 * An ETR sends its own Map-Replies when a Map-Server passes requests on to it (RFC 9301 §8.3,
 * RFC 9303 §6.8).
 */
#pragma once

#include "xtr_common/identity.h"
#include "xtr_common/twin_hooks.h"

/* This says whether the message is a Map-Request that a Map-Server has passed on to us. */
bool etr_is_asked(const struct identity *identity, const struct message *message,
		  const struct path *path);

/* This answers a passed-on Map-Request for the whole site. `twins` may be NULL. */
void etr_answer(const struct identity *identity, struct twin_hooks *twins, struct rate_limit *limit,
		const struct message *request, const struct path *arrival, struct instant now);
