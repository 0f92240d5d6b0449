/*
 * lispcastd is one process, with the roles that its configuration gives it. This folder starts the
 * parts, wires them together, and stops them.
 *
 *     daemon
 *       control_port        UDP port 4342, which the roles share
 *       server, federation  the Map-Server role
 *       gateway             the xTR and RTR roles: xtr/, datapath/, site/ and UDP port 4341
 *       state, checkpoint   what outlives the process, in state/
 *       control, metrics    the control socket for commands/, and the endpoint of metrics/
 *
 * Every part points into the one configuration, which a reload overwrites in place. Only this
 * folder knows `struct daemon` and `struct gateway`; the other folders are handed the parts that
 * they read.
 */
#pragma once

#include "commands/context.h"
#include "commands/monitor.h"
#include "daemon/gateway.h"
#include "daemon/peer_names.h"
#include "metrics/metrics.h"
#include "state/fib_checkpoint.h"

enum course {
	COURSE_SERVE,
	COURSE_STOP,
	COURSE_RESTART,
};

struct daemon {
	struct config *config;
	char *config_path;
	char *const *arguments;

	struct loop loop;
	struct state_store state;
	struct fib_checkpoint checkpoint;
	struct control_port control_port;
	struct control_server control;
	struct command_context commands;
	struct events events;
	struct metrics_sources metrics_sources;
	struct metrics metrics;
	struct peer_names names;
	struct gateway *gateway; /* NULL without the xtr and rtr roles */
	struct server *server;	 /* these two are NULL without the map-server role */
	struct federation *federation;
	struct io signals;
	struct timer watchdog_timer;
	struct timer restart_timer;
	enum course course;
	bool hands_over; /* a restart is to leave the programs forwarding */
};

/*
 * Serves until SIGTERM or SIGINT; a restart executes the installed binary with `arguments`. It
 * returns false, with the cause logged, if the daemon could not start or restart.
 */
bool daemon_run(struct config *config, char *config_path, char *const *arguments);
/* Removes what a killed daemon left. False, with the cause logged, on failure. */
bool daemon_clean_up(const struct config *config);

/* The rest is in reload.c. */
extern const struct peer_names_ops daemon_peer_ops;

/* Applies all of the file, or nothing. Either way it logs. */
bool daemon_reload(struct daemon *daemon, struct config_error *error, struct instant now);
/* False if the installed binary would not start. */
bool daemon_prepare_restart(struct daemon *daemon, struct config_complaint *complaint);
