/*
 * Keeps an xTR's forwarding state in the keeper's store, so that the next daemon can fill its maps
 * before it takes over. A clean stop erases it.
 */
#pragma once

#include "daemon/gateway.h"
#include "state/state_store.h"

struct ledger {
	struct keeper *keeper;
	struct gateway *gateway;
	struct xtr_journal journal;
	saved_link_list_t links; /* as the last daemon left them */
	struct saved_list *lists;
	uint64_t last_list;
	uint32_t lists_after_sweep;
};

/* Reads only the links. */
void ledger_open(struct ledger *ledger, struct keeper *keeper);
/* Restores the rest if the gateway is in standby, and keeps it all from then on. */
void ledger_serve(struct ledger *ledger, struct gateway *gateway, struct instant now);
void ledger_close(struct ledger *ledger, bool erase);
