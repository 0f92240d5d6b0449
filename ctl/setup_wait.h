/* The wait for a new daemon to register, and the diagnosis if it does not. */
#pragma once

#include <stdbool.h>

/* This gives up after ten seconds of asking, and returns false with the cause on stderr. */
bool setup_wait_until_registered(const char *socket_path, const char *server);
