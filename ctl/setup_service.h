/* The start or restart of a daemon with the files that set-up has written. */
#pragma once

#include "ctl/setup_files.h"

enum service_outcome {
	SERVICE_STARTED,   /* systemd started it, so it has the default control socket */
	SERVICE_RESTARTED, /* a daemon that somebody had started with this file has read it again */
	SERVICE_LEFT_TO_USER,
	SERVICE_FAILED, /* the cause is on stderr */
};

/* The socket is where a daemon may run already. */
enum service_outcome setup_service_start(const struct setup_files *files, const char *socket_path);
