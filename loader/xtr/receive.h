/* The xTR checks who has sent each control message, and passes it to the part that it is for. */
#pragma once

#include "xtr/xtr.h"

/* This says whether the message is for the xTR, rather than a Map-Server in the same daemon. */
bool xtr_takes(const struct xtr *xtr, const struct message *message, const struct path *path);

void xtr_receive(struct xtr *xtr, const struct message *message, const struct path *path,
		 struct instant now);
