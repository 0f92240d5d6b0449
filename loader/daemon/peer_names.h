/* The host names of the configuration, joined to the resolver, the roles and the saved state. */
#pragma once

#include "config/names.h"
#include "os/host_lookup.h"
#include "probe/name_table.h"
#include "state/state_store.h"

struct peer_names;

struct peer_names_ops {
	/* Says whether the peer at that address has stopped answering. */
	bool (*is_silent)(struct peer_names *names, const struct address *address);
	/* The name now stands for another address. Either address may have no family. */
	void (*moved)(struct peer_names *names, const struct host_name *name,
		      const struct address *former, const struct address *address,
		      struct instant now);
};

/* All zero is closed. */
struct peer_names {
	const struct peer_names_ops *ops;
	struct loop *loop;
	struct config *config;
	struct state_store *state;
	struct name_hooks hooks;
	struct name_table table;
	LIST_HEAD(, name_lookup) lookups;
};

/* Gives the configuration the addresses that the last run saved, before any role reads it. */
void peer_names_open(struct peer_names *names, struct loop *loop, struct config *config,
		     struct state_store *state, const struct peer_names_ops *ops);
/* It does not wait for the lookups that are on their way. */
void peer_names_close(struct peer_names *names);

/* Gives a configuration that is about to replace the running one the addresses that we know. */
void peer_names_adopt(struct peer_names *names, struct config *fresh);
