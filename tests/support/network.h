/* xTRs and Map-Servers, configured as users would, on a simulated core that can lose and delay. */
#pragma once

#include "config/config.h"
#include "federation/federation.h"
#include "overlay_pim/overlay_pim.h"
#include "tests/support/bytes.h"
#include "tests/support/fake_world.h"

#define NODES_MAX 40
#define SERVER_NODE 0
/* A moment is long enough for a few messages to go back and forth. */
#define MOMENT (20 * MILLISECOND)

/* This Map-Notify has no MAC and a huge nonce. It gives (10.1.0.2, 239.1.1.1) to 203.0.113.66. */
#define FORGED_NOTIFY                                                         \
	"40000001 7fffffffffffffff 00 00 0000 00000005 01 20 0000 0000"       \
	"4003 0000 0900 0014 00000000 0000 20 20 0001 0a010002 0001 ef010101" \
	"01640164 0001 4003 0000 0d00 000a 000000 80 0001 cb007142"

/* Node N has the RLOC 192.0.2.N and, as an xTR, the prefix 10.N.0.0/24 on site link 1. */
struct node {
	struct address address;
	struct config config;
	struct transport transport;
	struct forwarding_observer observer;
	struct traffic traffic;
	struct xtr *xtr;
	struct overlay_pim overlay_pim; /* in use with `xtr` */
	struct server *server;
	struct federation federation; /* in use with `server` */
	uint64_t packets;	      /* what its datapath would have counted */
	struct text released;	      /* the packets that it gave back, side by side */
	uint32_t sent[16];	      /* the count of each type of message */
	struct bytes last_sent[16];   /* the last message of each type */
	struct bytes last_join;	      /* the last Join/Prune, as it went to the data port */
	uint32_t joins_sent;
	bool deaf;
	bool stalled;	 /* its daemon hears nothing, and its kernel forwards */
	bool on_standby; /* the last daemon's programs forward */
	bool has_unwritten_route;
	uint32_t early_acks; /* Map-Notify-Acks sent while a route was unwritten */
};

struct flight;

struct network {
	struct fake_world fake;
	struct node nodes[NODES_MAX];
	LIST_HEAD(, flight) flights;
	uint32_t loss_percent;
	duration_t delay_max; /* beyond the millisecond that every message takes */
};

extern struct network network;

void network_init(void);
void network_clear(void);

/* `more` adds to the configuration, whose last section is [site] or [map-server]. */
struct node *start_server(uint32_t number, const char *more);
struct node *start_xtr(uint32_t number, const char *more);

/*
 * This starts a node from a whole configuration. An xTR gets the first eid-prefix of its first
 * link, if there is one.
 */
PRINTF_LIKE(2) struct node *start_node(uint32_t number, const char *format, ...);
/* The node stops with no goodbye. */
void kill_node(struct node *node);

void run_for(duration_t span);
void deliver(struct node *node, const char *sender, struct reader bytes);

void deliver_to_data_port(struct node *node, const char *sender, struct reader bytes);

/* These three act in the instance of the node's first link. */
void join(struct node *node, const char *source, const char *group);
void leave(struct node *node, const char *source, const char *group);
void miss(struct node *node, const char *source, const char *group, const char *packet);

/* This returns the last bytes of the route's RLOCs, as "2 3"; or "no route". */
struct text list_at(const struct node *node, const char *source, const char *group);

/* This returns what an xTR is told of an address, as "10.2.0.0/24 2 3"; or "no answer". */
struct text resolve(struct node *node, const char *address);

#define assert_list(node, source, group, wanted)                                               \
	do {                                                                                   \
		const struct text list_ = list_at(node, source, group);                        \
		cr_assert_str_eq(list_.text, wanted, "the list is '%s', not '%s'", list_.text, \
				 wanted);                                                      \
	} while (0)

#define COUNTED(name) (network.fake.world.counters[COUNTER_##name])
