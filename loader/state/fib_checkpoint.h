/*
 * Keeps an xTR's forwarding state in the keeper's store, so that the next daemon can fill its maps
 * before it takes over. A clean stop erases it.
 */
#pragma once

#include "daemon/gateway.h"
#include "state/state_store.h"

struct fib_checkpoint {
	struct state_store *state;
	struct gateway *gateway;
	struct xtr_journal journal;
	saved_link_list_t links; /* as the last daemon left them */
	struct saved_list *lists;
	uint64_t last_list;
	uint32_t lists_after_sweep;
};

/* Reads only the links. */
void fib_checkpoint_open(struct fib_checkpoint *checkpoint, struct state_store *state);
/* Restores the rest if the gateway is in standby, and keeps it all from then on. */
void fib_checkpoint_track(struct fib_checkpoint *checkpoint, struct gateway *gateway,
			  struct instant now);
void fib_checkpoint_close(struct fib_checkpoint *checkpoint, bool erase);
