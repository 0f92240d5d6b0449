#pragma once

#include <jansson.h>
#include <stdbool.h>

/* A request for a command with no arguments. */
json_t *client_request(const char *command);
/* Both give the first row of the daemon's reply, or NULL. They print nothing. */
json_t *client_try(const char *socket_path, const char *command);
json_t *client_try_request(const char *socket_path, const json_t *request);
/* The rows of the daemon's reply, or NULL with the cause on stderr. */
json_t *client_ask(const char *socket_path, const json_t *request);
/* For a reply with no end. It returns when the daemon goes, or `show` says no. */
void client_follow(const char *socket_path, const json_t *request, bool (*show)(const json_t *row));
/* Until another run than this one serves. False, with the cause on stderr, if none comes. */
bool client_await_successor(const char *socket_path, const json_t *status);
