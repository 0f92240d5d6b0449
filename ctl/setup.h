/* `setup server` and `setup host`: from an installed package to a registered node. */
#pragma once

#include <stdbool.h>

struct setup_options {
	const char *config_path; /* NULL for the default */
	const char *socket_path; /* the socket of a daemon that may be running already */
	bool force;
};

/* Both functions return the exit status. Without an address, the server finds its own. */
int setup_server(const struct setup_options *options, const char *address);
int setup_host(const struct setup_options *options, const char *server);
