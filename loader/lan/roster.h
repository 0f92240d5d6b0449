/*
 * The roster of a prefix says who our twins are. The Map-Server's answers fill it. A twin that we
 * hear stays on it whatever a server says, since the server may have lost its state. But a twin is
 * revoked once the servers have listed us without it for YIELD_DELAY.
 */
#pragma once

#include "lan/state.h"

void roster_init(struct shared_prefix *shared, struct instant now);
void roster_clear(struct shared_prefix *shared);

void roster_look_up(struct shared_prefix *shared, struct instant now);
/* This looks the prefix up as often as its twins need it. Call it several times a second. */
void roster_poll(struct shared_prefix *shared, struct instant now);

struct twin *roster_find(const struct shared_prefix *shared, const struct address *rloc);
/* This notes a heartbeat from no twin. The result is NULL if the sender is not kept as an outsider.
 */
struct outsider *roster_note_outsider(struct shared_prefix *shared, const struct address *rloc,
				      struct instant now);
