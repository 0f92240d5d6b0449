/* Waits until a daemon that has just started is registered, or finds out why it is not. */
#pragma once

#include <stdbool.h>

/* It returns false, with the cause on stderr, after ten seconds at most. */
bool setup_wait_until_registered(const char *socket_path, const char *server);
