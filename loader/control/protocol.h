/*
 * What lispcastctl and lispcastd say to each other: one JSON object per line, over a Unix socket.
 *
 *     -> {"version": 1, "command": "show groups", "addresses": ["232.1.1.1"], "dev": "eth1"}
 *     <- {"row": {...}}      any number of them
 *     <- {"done": true}      or {"error": "..."}, and the daemon hangs up
 */
#pragma once

#define CONTROL_VERSION 1
#define CONTROL_DEFAULT_SOCKET "/run/lispcast/default/control.sock"
#define CONTROL_SOCKET_PATTERN "/run/lispcast/*/control.sock"
#define CONTROL_REQUEST_MAX 4096
