/* These functions send our heartbeats. They send nothing while the prefix's link is down. */
#pragma once

#include "lan/state.h"

void beat_one(const struct shared_prefix *shared, const struct twin *twin);
void beat_all(const struct shared_prefix *shared, enum heartbeat_kind kind);

/* The challenge has come in a heartbeat that proved nothing, so it serves for this answer only. */
void beat_in_answer(const struct shared_prefix *shared, const struct twin *twin,
		    uint64_t challenge);

/* This overrules an outsider. It learns none of our LAN's addresses, and gets no MAC of our keys.
 */
void beat_outsider(const struct shared_prefix *shared, const struct address *rloc,
		   const struct heartbeat *heard, uint64_t challenge);
