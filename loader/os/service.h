/* What the daemon has to do with its own process, and with the service manager above it. */
#pragma once

#include "base/address.h"
#include "base/instant.h"

/* This sends a line of sd_notify(3), if a service manager listens. */
void service_notify(const char *state);
/* The result is how often to notify the manager's watchdog, or 0 if there is no watchdog. */
duration_t service_watchdog_interval(void);

/* The result is the path that we were started by. After an upgrade it leads to the new binary. */
const char *service_binary(void);
/*
 * This runs service_binary() in a child process. If the child fails or takes too long, the result
 * is false, and `complaint` has the child's last line on stderr or the signal that ended it.
 */
bool service_try(char *const *arguments, char *complaint, size_t size);
/* This replaces the process with service_binary(). It returns only on failure. */
void service_exec(char *const *arguments);
