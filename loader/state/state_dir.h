/* The state directory, and the xTR-ID in it. */
#pragma once

#include "base/world.h"
#include "wire/message.h"

/*
 * The result is a descriptor that keeps other daemons out of the folder while it is open. On
 * failure this logs a warning and returns -1.
 */
int state_dir_lock(const char *folder);

/*
 * This reads the xTR-ID, or makes and stores a new ID. If it can do neither, it gives an ID for
 * this run only.
 */
void state_dir_read_id(int lock, const char *folder, struct world *world, struct xtr_id *id);
