#pragma once

#include <jansson.h>
#include <stdbool.h>

/* This makes the request for a command that has no arguments. */
json_t *client_request(const char *command);
/* Both functions return the first row of the daemon's reply, or NULL. They print nothing. */
json_t *client_try(const char *socket_path, const char *command);
json_t *client_try_request(const char *socket_path, const json_t *request);
/* The result is the rows of the daemon's reply, or NULL with the cause on stderr. */
json_t *client_ask(const char *socket_path, const json_t *request);
/* This follows a reply that has no end, until the daemon goes away or `show` returns false. */
void client_follow(const char *socket_path, const json_t *request, bool (*show)(const json_t *row));
/*
 * This waits until the daemon serves in another run than the run in `status`. It returns false,
 * with the cause on stderr, if that does not happen in time.
 */
bool client_await_successor(const char *socket_path, const json_t *status);
