/*
 * Keeps in the state directory what must outlive the daemon: a Map-Server's registrations, the
 * nonces that peers have used, and a bound on our own. With no usable store it says so and keeps
 * nothing.
 */
#pragma once

#include "config/config.h"
#include "mapping/server.h"
#include "os/store.h"
#include "xtr/xtr.h"

/* The first byte of a key. The ledger's are read in this order. */
enum state_tag {
	TAG_VERSION = 'V',
	TAG_BOOT = 'B', /* the boot during which a daemon has the file open */
	TAG_CEILING = 'C',
	TAG_WARM_UP = 'W',
	TAG_NOTIFY_NONCE = 'N', /* and a Map-Server's address */
	TAG_HOST_NAME = 'H',
	TAG_ENTRY = 'E',
	TAG_PEER = 'P',
	TAG_LINKS = 'a',
	TAG_LIST,
	TAG_STREAM,
	TAG_EID,
	TAG_PREFIXES,
	TAG_JOINS,
};

#define STATE_KEY(tag) reader_of((const uint8_t[]){ tag }, 1)

struct state_store {
	struct world *world;
	struct store store;
	char path[CONFIG_PATH_MAX + 16];
	int lock;
	struct xtr_id xtr_id;
	uint64_t first_nonce; /* for this run, in either role */
	uint64_t nonce_ceiling;
	bool complete; /* the store has all that the last run knew */

	struct server *server;
	struct xtr *xtr;
	struct journal journal;
	struct unsaved *unsaved;
	struct timer save_timer;
	struct instant rested_at;
	struct timer nonce_timer;
	uint64_t saved_notify_nonces[MAP_SERVERS_MAX];
};

void state_store_open(struct state_store *state, struct world *world, const struct config *config);

/* Before the roles that it serves are cleared. */
void state_store_close(struct state_store *state);

/* Commits what has been put in the store: later in this turn of the loop, or at once. */
void state_store_save_soon(struct state_store *state);
void state_store_save_now(struct state_store *state);

/* Each restores a role's state, and keeps it from then on. */
void state_store_track_server(struct state_store *state, struct server *server, struct instant now);
void state_store_track_xtr(struct state_store *state, struct xtr *xtr);
