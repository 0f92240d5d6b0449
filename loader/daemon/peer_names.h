/* The host names of the configuration, joined to the resolver, the roles and the saved state. */
#pragma once

#include "config/names.h"
#include "etr/registrar.h"
#include "os/host_lookup.h"
#include "probe/name_table.h"

#define STATE_UNRESOLVED "name does not resolve"

struct daemon;

/* All zero is closed. */
struct peer_names {
	struct daemon *daemon;
	struct name_hooks hooks;
	struct name_table table;
	LIST_HEAD(, name_lookup) lookups;
};

/* Gives the configuration the addresses that the last run saved, before any role reads it. */
void peer_names_open(struct peer_names *names, struct daemon *daemon);
/* It does not wait for the lookups that are on their way. */
void peer_names_close(struct peer_names *names);

/* Gives a configuration that is about to replace the running one the addresses that we know. */
void peer_names_adopt(struct peer_names *names, struct config *fresh);

/* `place` points into the configuration. NULL unless it has a name whose last lookup failed. */
const struct name_entry *peer_names_failure(const struct peer_names *names,
					    const struct address *place);
/* The registrar's own state, unless its server has no address because a lookup has failed. */
const char *peer_names_server_state(const struct peer_names *names,
				    const struct registrar *registrar);
