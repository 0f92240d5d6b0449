/*
 * backlogs: how many packets of a flow the daemon has yet to give back. While there are any, the
 * flow's later packets go by way of the daemon too, so none overtakes them however long it takes. A
 * flow is an instance, a source, a destination and a sender. The programs write every field, and
 * the daemon advances `confirmed`.
 *
 * The copies that the daemon loops back to this machine make a flow for each link. No program sees
 * those copies again, so for them the daemon advances `tickets.left` too.
 */
#pragma once

#include "lanes.h"

/* A flow may take any place in the one set that its hash selects. Place 0 stands for none. */
#define BACKLOGS 8192
#define BACKLOG_SET 4

struct backlog_value {
	__u32 flow;  /* a hash of the flow */
	__u32 epoch; /* the epoch of the flow's last packet; see struct backlog_epochs */
	struct tickets tickets;
	/*
	 * This counts like tickets.left, but the daemon advances it once its send has returned. By
	 * then the daemon's CPU has also run the queues behind our program, in which a copy could
	 * still be overtaken.
	 */
	__u32 confirmed;
	__u32 unused;
};

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, BACKLOGS);
	__type(key, __u32);
	__type(value, struct backlog_value);
} backlogs MAP_DEFINITION;
#endif
