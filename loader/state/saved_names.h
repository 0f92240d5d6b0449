/*
 * We save the last answer for each host name, so that the next daemon can start without a resolver.
 */
#pragma once

#include "probe/name_table.h"
#include "state/state_store.h"

void saved_names_put(struct state_store *state, const struct name_entry *entry);
void saved_names_remove(struct state_store *state, const struct host_name *name);

/* This fills in the table's entries, and removes the records of all other names. */
void saved_names_restore(struct state_store *state, struct name_table *table);
