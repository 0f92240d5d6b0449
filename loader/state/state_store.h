/*
 * The state store keeps in the state directory what must outlive the daemon.
 *
 * A `state_store` owns one file of keys and values (os/store.h), where each key starts with a tag.
 * It points to the Map-Server and the xTR that it tracks, and saves the server's registrations, the
 * nonces that peers have used, and a bound on our own nonces (RFC 9301 §5.6). If the file is not
 * usable, it logs that and keeps nothing. A `fib_checkpoint` points to the store, and adds to it.
 *
 *     state_store.c     opens and commits the file, and saves registrations and nonces
 *     fib_checkpoint.c  saves an xTR's forwarding state, for the next daemon to take over
 *     saved_names.c     saves the last answer for each host name
 *     state_dir.c       locks the directory, and keeps the xTR-ID in a file of its own
 */
#pragma once

#include "config/config.h"
#include "mapping/server.h"
#include "os/store.h"
#include "xtr/xtr.h"

/*
 * A tag is the first byte of a key. The records of the FIB checkpoint, from TAG_LINKS on, are
 * visited in this order.
 */
enum state_tag {
	TAG_VERSION = 'V',
	TAG_BOOT = 'B', /* the boot during which a daemon has the file open */
	TAG_CEILING = 'C',
	TAG_WARM_UP = 'W',
	TAG_NOTIFY_NONCE = 'N', /* A Map-Server's address follows in the key. */
	TAG_HOST_NAME = 'H',
	TAG_ENTRY = 'E',
	TAG_PEER = 'P',
	TAG_TREE = 'T', /* the version of a stream's tree */
	TAG_LINKS = 'a',
	TAG_LIST,
	TAG_STREAM,
	TAG_EID,
	TAG_PREFIXES,
	TAG_JOINS,
	TAG_CHECKS_SENDERS,
	TAG_PERMIT,
};

#define STATE_KEY(tag) reader_of((const uint8_t[]){ tag }, 1)

struct state_store {
	struct world *world;
	struct store store;
	char path[CONFIG_PATH_MAX + 16];
	int lock;
	struct xtr_id xtr_id;
	uint64_t first_nonce; /* the first nonce of this run, in either role */
	uint64_t nonce_ceiling;
	bool complete; /* The store has all that the last run knew. */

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

/* Call this before the roles that the store tracks are cleared. */
void state_store_close(struct state_store *state);

/*
 * Both functions commit what has been put in the store: the first later in this turn of the loop,
 * and the second at once.
 */
void state_store_save_soon(struct state_store *state);
void state_store_save_now(struct state_store *state);

/* Each of these functions restores a role's state, and saves it from then on. */
void state_store_track_server(struct state_store *state, struct server *server, struct instant now);
void state_store_track_xtr(struct state_store *state, struct xtr *xtr);
