/*
 * PIM on xTR 1 of the simulated network, and routers played by the test. Router N of link L is
 * 10.1.(L-1).N, and we are number 5 on links 1 and 2. The rest of 10.1.0.0/16 is behind `next_hop`.
 */
#pragma once

#include "lan/election.h"
#include "tests/support/network.h"

struct routers {
	struct pim pim;
	struct lan lan;
	struct node *node;
	struct address next_hop;
	struct text said;      /* every message that we sent, except Hellos */
	struct text forwarded; /* the last byte of each packet */
	struct pim_hello hello;
	uint32_t hellos;
};

extern struct routers routers;

/* This starts xTR 1, a Map-Server and xTR 2. `more` adds to the configuration of xTR 1. */
void routers_start(const char *more);
/* This starts only xTR 1. */
void routers_boot(const char *more);
void routers_clear(void);
void routers_set_address(uint32_t link, const char *address);

void hello_from(const char *router, struct pim_hello hello);
/* Entries are "+S" or "-S", "*RP" in place of S for any source, and "S'" on the shared tree. */
void join_prune_from(const char *router, const char *upstream, const char *group,
		     const char *entries);
void assert_from(const char *router, const char *source, const char *group,
		 struct pim_metric metric);
/* A mark of 0 sends a Null-Register. */
void register_from(const char *router, const char *rp, const char *source, const char *group,
		   char mark);
void register_stop_from(const char *rp, const char *source, const char *group);
/*
 * A packet that ends in `mark` comes to the daemon. The result is false if it is refused as a
 * repeat.
 */
bool data_on(uint32_t link, const char *source, const char *group, char mark);

/*
 * Messages read "10.1.0.9 +10.1.7.2", "assert 101", "stop", "register a" or "null", with commas
 * between them.
 */
void assert_said(const char *wanted);
/* A route from link 1 to link 2 reads "1>2", and the core is 0. No route reads "none". */
void assert_route(const char *source, const char *group, const char *wanted);
