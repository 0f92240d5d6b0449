/* The xTR checks who has signed a Map-Notify, follows its records, and acknowledges it. */
#pragma once

#include "xtr/xtr.h"

void xtr_receive_notify(struct xtr *xtr, const struct message *message, const struct path *path,
			struct instant now);
