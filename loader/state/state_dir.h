/* The state directory, and the xTR-ID in it. */
#pragma once

#include "base/world.h"
#include "wire/message.h"

/*
 * A descriptor that keeps other daemons out of the folder while it is open;
 * or -1, with a warning.
 */
int state_dir_lock(const char *folder);

/* Reads the ID, or makes and stores one. If it cannot, it gives one for this run only. */
void state_dir_read_id(int lock, const char *folder, struct world *world, struct xtr_id *id);
