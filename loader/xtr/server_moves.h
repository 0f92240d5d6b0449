/*
 * A Map-Server's name may come to stand for another address. That may be the same machine or a new
 * machine, and other sites follow at their own pace. So nothing is withdrawn from the former
 * address, and no list shrinks until the other sites have had time to register at the new address.
 */
#pragma once

#include "xtr/xtr.h"

/* The server's settings have the new address already. Either address may have no family. */
void xtr_follow_server_move(struct xtr *xtr, uint32_t server, const struct address *former,
			    struct instant now);

/* A server that we have left still has our key, and would report each site that leaves it too. */
bool xtr_has_left(const struct xtr *xtr, const struct address *sender);
