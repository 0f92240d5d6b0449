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
	struct transport transport;    /* Its control messages pass through here to the node's. */
	struct twin_hooks twin_hooks;
	struct bytes last_heartbeat;
	struct address address;
	bool is_muted;	   /* Nothing that it sends on the LAN arrives. */
	bool loses_server; /* Nothing that it sends to the Map-Server arrives. */
	bool is_released;
};

struct gateway_options {
	const char *address;
	uint32_t dr_priority;  /* 0 leaves PIM off */
	duration_t start_time; /* how long it does not yet know the link's members */
	bool has_deferred;     /* the last daemon's saved state says that it deferred */
	/*
	 * Like release 0.1.0, it neither sends nor reads a heartbeat's trailer, and so never
	 * yields. tests/lab/scenarios/twins_released.sh runs the real one.
	 */
	bool is_released;
	const char *key;  /* NULL for the key of the Map-Server's first site */
	const char *more; /* more lines for its [map-server] section */
};

/* This starts the network and its Map-Server. */
void shared_lan_init(void);
void shared_lan_clear(void);

struct lan_gateway *gateway_start(uint32_t number, struct gateway_options options);

/* A gateway that stops says goodbye, and one that crashes does not. */
void gateway_stop(struct lan_gateway *gateway);
void gateway_crash(struct lan_gateway *gateway);

/* The Map-Server reloads, with `more` as for start_server(). */
void reload_server(const char *more);

void gateway_set_key(struct lan_gateway *gateway, const char *key);
void gateway_set_carrier(struct lan_gateway *gateway, bool has_carrier);

/* A PIM router that is no xTR sends a Hello on its LAN, and only `gateway` hears it. */
void router_greets(struct lan_gateway *gateway, const char *router, uint32_t dr_priority);

/* This returns the numbers of the running gateways that do not defer on their link, as "1 3". */
struct text serving_gateways(enum family family);
void assert_serving(const char *wanted);
void assert_serving_for(const char *wanted, duration_t span);
/* This gives the time that passes until exactly those gateways serve. */
duration_t time_until_serving(const char *wanted);
