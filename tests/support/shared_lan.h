/*
 * Gateways of one site on the simulated network. Gateway N is node N, and its site link 1 is on a
 * LAN 10.1.L.0/24 inside the prefix 10.1.0.0/16. Each runs the daemon's own election, PIM and IGMP
 * querier, and the LAN carries their Hellos and queries.
 */
#pragma once

#include "lan/election.h"
#include "tests/support/network.h"

struct lan_gateway {
	struct node *node; /* NULL while it does not run */
	struct lan lan;
	struct pim pim;
	struct router queriers[2];
	struct timer poll_timer;
	duration_t lease;
	struct instant forwards_until; /* NEVER until the daemon has said that it is going */
	struct address address;
	bool is_muted; /* nothing that it sends arrives */
};

struct gateway_options {
	const char *address;
	uint32_t dr_priority;  /* 0 leaves PIM off */
	duration_t start_time; /* how long it does not yet know the link's members */
	bool has_deferred;     /* the last daemon's saved state says that it deferred */
	const char *more;      /* more lines for its [map-server] section */
};

/* This starts the network and its Map-Server. */
void shared_lan_init(void);
void shared_lan_clear(void);

struct lan_gateway *gateway_start(uint32_t number, struct gateway_options options);

/* A gateway that stops says goodbye, and one that crashes does not. */
void gateway_stop(struct lan_gateway *gateway);
void gateway_crash(struct lan_gateway *gateway);

void gateway_set_carrier(struct lan_gateway *gateway, bool has_carrier);

/* A PIM router that is no xTR sends a Hello on its LAN, and only `gateway` hears it. */
void router_greets(struct lan_gateway *gateway, const char *router, uint32_t dr_priority);

/* This returns the numbers of the running gateways that do not defer on their link, as "1 3". */
struct text serving_gateways(enum family family);
