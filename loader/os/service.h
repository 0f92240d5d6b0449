/* What the daemon has to do with its own process, and with the service manager above it. */
#pragma once

#include "base/address.h"
#include "base/instant.h"

/* A line of sd_notify(3), if anyone listens. */
void service_notify(const char *state);
/* How often the manager wants to hear from us; 0 if it does not. */
duration_t service_watchdog_interval(void);

/* The path that we were started by, which an upgrade may have given to another file. */
const char *service_binary(void);
/* Runs that with these arguments. False, with its last complaint, if it fails or takes too long. */
bool service_try(char *const *arguments, char *complaint, size_t size);
/* Returns only on failure. */
void service_exec(char *const *arguments);
