/* One process, with the roles that its configuration gives it. */
#pragma once

#include "commands/monitor.h"
#include "control/server.h"
#include "daemon/control_port.h"
#include "daemon/peer_names.h"
#include "metrics/metrics.h"
#include "state/fib_checkpoint.h"

enum course {
	COURSE_SERVE,
	COURSE_STOP,
	COURSE_RESTART,
};

/* The caller sets the first three fields and leaves the rest zero. */
struct daemon {
	struct config *config;
	char *config_path;
	char *const *arguments;

	struct loop loop;
	struct state_store state;
	struct fib_checkpoint checkpoint;
	struct control_port control_port;
	struct control_server control;
	struct events events;
	struct metrics metrics;
	struct peer_names names;
	struct gateway *gateway; /* NULL without the xtr role */
	struct server *server;	 /* these two are NULL without the map-server role */
	struct federation *federation;
	struct io signals;
	struct timer watchdog_timer;
	struct timer restart_timer;
	struct instant started;
	enum course course;
	bool hands_over; /* the datapath, in a restart */
};

/* Serves until SIGTERM or SIGINT. False, with the cause logged, if it could not start. */
bool daemon_run(struct daemon *daemon);
/* Removes what a killed daemon left. False, with the cause logged, on failure. */
bool daemon_clean_up(const struct config *config);

/* Applies all of the file, or nothing. Either way it logs. */
bool daemon_reload(struct daemon *daemon, struct config_error *error, struct instant now);
/* Applies a new address for a host name as a reload would, but does not read the file. */
void daemon_move_peer(struct daemon *daemon, const struct host_name *name,
		      const struct address *former, const struct address *address,
		      struct instant now);
/* False if the installed binary would not start. */
bool daemon_prepare_restart(struct daemon *daemon, struct config_complaint *complaint);

/* Carries out a request from the control socket. */
void daemon_command(struct control_server *control, struct control_client *client,
		    const struct control_request *request, struct instant now);
