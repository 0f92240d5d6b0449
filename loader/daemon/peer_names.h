/* This file joins the configuration's host names to the resolver, the roles and the saved state. */
#pragma once

#include "config/names.h"
#include "os/host_lookup.h"
#include "probe/name_table.h"
#include "state/state_store.h"

struct peer_names;

struct peer_names_ops {
	/* This says whether the peer at that address has stopped answering. */
	bool (*is_silent)(struct peer_names *names, const struct address *address);
	/* The name now stands for another address. Either address may have no family. */
	void (*moved)(struct peer_names *names, const struct host_name *name,
		      const struct address *former, const struct address *address,
		      struct instant now);
};

/* A structure that is all zero is closed. */
struct peer_names {
	const struct peer_names_ops *ops;
	struct loop *loop;
	struct config *config;
	struct state_store *state;
	struct name_hooks hooks;
	struct name_table table;
	LIST_HEAD(, name_lookup) lookups;
};

/*
 * This gives the configuration the addresses that the last run saved. Call it before any role reads
 * them.
 */
void peer_names_open(struct peer_names *names, struct loop *loop, struct config *config,
		     struct state_store *state, const struct peer_names_ops *ops);
/* This does not wait for the lookups that are on their way. */
void peer_names_close(struct peer_names *names);

/*
 * This copies the addresses that we know into a configuration that is about to replace the running
 * configuration.
 */
void peer_names_adopt(struct peer_names *names, struct config *fresh);
