/*
 * The daemon's side of lispcastctl.
 *
 * A request names a command, and one table in dispatch.c says which code answers it. A reply is a
 * series of JSON rows, which lispcastctl lays out. A command sees the node through context.h. One
 * that must wait for the network or for a slow reader becomes a job of the control socket.
 *
 *     show_*.c        the tables, which listing.c sorts and sends a few rows at a time
 *     lookup.c        `lookup` and `tree`, which ask the mapping system through lookup_request.c
 *     why.c           gathers evidence for a second, and why_checks.c then checks it step by step
 *     monitor.c       passes events on as they happen
 *     static_joins.c  `join` and `leave`
 */
#pragma once

#include "commands/context.h"

command_fn commands_dispatch;
