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
 *       names               the addresses of the peers that are configured by name (peer_names.c)
 *
 * Every part points into the one configuration, which reload.c overwrites in place. Only this
 * folder knows `struct daemon` and `struct gateway`; other folders are handed the parts they read.
 *
 * main.c reads the arguments, and daemon.c runs the process. gateway.c follows the machine's links
 * with rescan.c, and joins underlay groups with underlay_joins.c. control_port.c and data_port.c
 * serve the UDP ports of RFC 9301 and RFC 9300, with the check in arrival.c. icmp_port.c reads the
 * ICMP errors about our packets.
 */
#pragma once

#include "commands/context.h"
#include "commands/monitor.h"
#include "daemon/gateway.h"
#include "daemon/peer_names.h"
#include "metrics/metrics.h"
#include "state/fib_checkpoint.h"

enum run_state {
	RUN_SERVE,
	RUN_STOP,
	RUN_RESTART,
};

struct daemon {
	struct config *config;
	const char *config_path;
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
	struct gateway *gateway;       /* NULL without the xtr and rtr roles */
	struct server *server;	       /* NULL without the map-server role */
	struct federation *federation; /* NULL without the map-server role */
	struct io signals;
	struct timer watchdog_timer;
	struct timer restart_timer;
	enum run_state run_state;
	bool hands_over; /* A restart is to leave the programs forwarding. */
};

/*
 * This serves until SIGTERM or SIGINT; a restart executes the installed binary with `arguments`. It
 * returns false, with the cause logged, if the daemon could not start or restart.
 */
bool daemon_run(struct config *config, const char *config_path, char *const *arguments);
/* This removes what a killed daemon left. On failure it logs the cause and returns false. */
bool daemon_clean_up(const struct config *config);

/* The rest is in reload.c. */
extern const struct peer_names_ops daemon_peer_ops;

/* This applies all of the configuration file, or nothing. It logs the outcome either way. */
bool daemon_reload(struct daemon *daemon, struct config_error *error, struct instant now);
/*
 * It returns false if the installed binary would not start, or the new configuration needs a stop
 * and a start.
 */
bool daemon_prepare_restart(struct daemon *daemon, struct config_complaint *complaint);
