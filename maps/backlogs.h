/*
 * backlogs: how many packets of a flow the daemon has yet to give back. While there are any, the
 * flow's later packets go by way of the daemon too, so none overtakes them however long it takes.
 * A flow is an instance, a source and a destination. The programs write all but `confirmed`.
 *
 * The copies that the daemon loops back make a flow for each link. No program sees them again, so
 * for those it moves `tickets.left` too.
 */
#pragma once

#include "lanes.h"

/* A flow may have any place in one set. Place 0 stands for none. */
#define BACKLOGS 8192
#define BACKLOG_SET 4

struct backlog_value {
	__u32 flow;  /* a hash */
	__u32 epoch; /* of its last packet; see struct backlog_epochs */
	struct tickets tickets;
	/*
	 * As tickets.left, but the daemon moves it on once its send has returned. By then its CPU
	 * has also run the queues behind our program, in which a copy could still be overtaken.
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
