/*
 * The FIB checkpoint keeps an xTR's forwarding state in the state store, so that the next daemon
 * can fill its maps before it takes over. A clean stop erases all but the permits, which a
 * start may need before any Map-Server answers.
 */
#pragma once

#include "lan/election.h"
#include "overlay_pim/overlay_pim.h"
#include "site/site_link.h"
#include "state/state_store.h"
#include "xtr/saved.h"

/* These are the parts of an xTR that have state to save. */
struct checkpoint_sources {
	struct xtr *xtr;
	struct overlay_pim *overlay_pim;
	struct lan *lan;
	struct site_link *site_links; /* one for each vif */
	const struct ifaces *ifaces;
};

struct fib_checkpoint {
	struct state_store *state;
	struct checkpoint_sources sources; /* all NULL until they are tracked */
	struct xtr_journal journal;
	saved_link_list_t links; /* the links as the last daemon left them */
	struct saved_list *lists;
	uint64_t last_list;
	uint32_t lists_after_sweep;
};

/* This reads only the saved links. */
void fib_checkpoint_open(struct fib_checkpoint *checkpoint, struct state_store *state);
/*
 * This restores the permits, and the rest of the state if the datapath is in standby. It saves
 * every change from then on.
 */
void fib_checkpoint_track(struct fib_checkpoint *checkpoint,
			  const struct checkpoint_sources *sources, struct instant now);

enum erasure {
	ERASE_NOTHING,
	ERASE_ALL_BUT_PERMITS,
	ERASE_ALL,
};

void fib_checkpoint_close(struct fib_checkpoint *checkpoint, enum erasure erasure);
