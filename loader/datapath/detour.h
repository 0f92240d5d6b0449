/*
 * The detour: a veth pair of our own, with no offloads and no addresses.
 *
 *     XDP, TC, the daemon --> lcdetour0 ====> lcdetour1 --> lispcast_resume
 *              the daemon <-- lcdetour0 <==== lcdetour1 <-- lispcast_side <-- TC
 *
 * One way it is a queue in front of TC, on which the kernel segments and finishes checksums. The
 * other way it is the slow path, with a packet socket at its end.
 */
#pragma once

#include "datapath/programs.h"
#include "os/links.h"
#include "os/loop.h"
#include "os/socket.h"

#include "maps/lanes.h"

/* A daemon that takes over from another makes the next pair, so that each can drain its own. */
#define DETOUR_NAME "lcdetour"

struct detour {
	/* datapath_serve_misses() listens here. `frame` is what detour_release() takes. */
	void (*missed)(struct detour *detour, const struct detour_meta *meta,
		       const struct ip_header *ip, struct reader payload, struct reader frame,
		       struct instant now);
	struct netlink *netlink;
	struct io socket;
	int loopback; /* a raw IPv4 socket, open whenever `socket` is */
	const struct programs *programs;
	uint32_t frames_behind; /* the frames of the kind META_BEHIND that have been read */
	struct text name;	/* the name of the entry link */
	uint32_t entry_ifindex;
	uint32_t exit_ifindex;
};

static inline bool link_is_detour(const struct link *link)
{
	return link_is(link, "veth") && strncmp(link->name, DETOUR_NAME, strlen(DETOUR_NAME)) == 0;
}

/* This returns 0 or a negative errno. */
int detour_open(struct detour *detour, struct loop *loop, struct netlink *netlink,
		const struct programs *programs);
void detour_close(struct detour *detour);

/* This returns false if somebody has deleted the detour or taken it down. */
bool detour_is_intact(const struct detour *detour, const struct links *links);

/*
 * Call this after any change of routes. An application that names no link must never be routed into
 * the detour.
 */
void detour_remove_routes(const struct detour *detour);

/*
 * Call this each second. If no packet has joined a backlog for `lifetime`, its remaining packets
 * are lost, and it becomes void.
 */
void detour_age_backlogs(const struct detour *detour, duration_t lifetime);

/* The first wraps an IP packet as the frame of a miss on a link, and the second unwraps it. */
void detour_frame_miss(struct writer *frame, uint32_t ifindex, enum family family,
		       struct reader packet);
struct reader detour_packet_of(struct reader frame);

static inline enum meta_kind detour_kind_of(struct reader frame)
{
	return read_u8(&frame);
}
int detour_release(const struct detour *detour, struct reader frame);

/*
 * This hands the programs a LISP packet that came to our socket, as one with outer options or outer
 * fragments does.
 */
int detour_decapsulate(const struct detour *detour, const struct received *datagram);
