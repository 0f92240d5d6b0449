/*
 * The daemon's side of lispcastctl.
 *
 * A request names a command, and one table in dispatch.c says which code answers it. A reply is a
 * series of JSON rows (json.c), which lispcastctl lays out. A command sees the node through
 * context.h, and arguments.c checks its arguments. A command that must wait for the network or for
 * a slow reader becomes a job of the control socket.
 *
 *     show_*.c        the tables, which listing.c sorts and sends a few rows at a time
 *     lookup.c        `lookup` and `tree`, which ask the mapping system through lookup_request.c
 *     tree_nodes.c    the nodes that `tree` draws
 *     why.c           `why`, which gathers evidence for a second
 *     why_*.c         the checks of that evidence, which why_checks.c runs in order
 *     monitor.c       `monitor`, which passes events on as they happen
 *     static_joins.c  `join` and `leave`
 */
#pragma once

#include "commands/context.h"

command_fn commands_dispatch;
