/*
 * A snapshot encodes a Map-Server's entries, nonces and tree versions as keys and values for the
 * state store. Sites go by name, and what the configuration no longer allows is not restored. A
 * change that an earlier version would misread needs a new STATE_VERSION.
 */
#pragma once

#include "mapping/server.h"

#define SNAPSHOT_KEY_MAX 128
#define SNAPSHOT_VALUE_MAX (ENTRY_MEMBERS_MAX * (160 + PATH_RLOCS_MAX * 18))

/* Each function writes the key. If there is a value to keep, it writes it and returns true. */
bool snapshot_entry(const struct server *server, const struct eid *eid, struct writer *key,
		    struct writer *value);
bool snapshot_peer(const struct server *server, const struct peer_key *peer, struct writer *key,
		   struct writer *value);
bool snapshot_tree(const struct server *server, const struct sg *sg, struct writer *key,
		   struct writer *value);

enum restore_result {
	RESTORED,
	RESTORED_IN_PART,
	RESTORE_OBSOLETE, /* The configuration allows nothing in the record any more. */
	RESTORE_MALFORMED,
};

/* A restored registration lasts one registration-timeout, or as long as it had left if longer. */
enum restore_result snapshot_restore_entry(struct server *server, struct reader key,
					   struct reader value, struct instant now);
enum restore_result snapshot_restore_peer(struct server *server, struct reader key,
					  struct reader value);
enum restore_result snapshot_restore_tree(struct server *server, struct reader key,
					  struct reader value, struct instant now);
