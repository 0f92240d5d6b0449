/* The control messages that an xTR receives: whose they are, and where they go. */
#pragma once

#include "xtr/xtr.h"

/* A host lists so many of its addresses at most, when it is probed about the group of peers. */
#define PEER_ADDRESSES_MAX 4

/* Says whether the message is for the xTR, rather than for a Map-Server in the same daemon. */
bool xtr_takes(const struct xtr *xtr, const struct message *message, const struct path *path);

void xtr_receive(struct xtr *xtr, const struct message *message, const struct path *path,
		 struct instant now);
