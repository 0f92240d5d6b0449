/* The control messages that an xTR receives: whose they are, and where they go. */
#pragma once

#include "xtr/xtr.h"

/* Says whether the message is for the xTR, rather than for a Map-Server in the same daemon. */
bool xtr_takes(const struct xtr *xtr, const struct message *message, const struct path *path);

void xtr_receive(struct xtr *xtr, const struct message *message, const struct path *path,
		 struct instant now);
