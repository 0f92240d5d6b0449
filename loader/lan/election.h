/*
 * The election decides who forwards on a LAN that several routers share (8378bis §6). It has no I/O
 * and no clock.
 *
 * The other xTRs of our site are our twins. Each site link is served, in each family, by one
 * router: the DR where PIM runs, and elsewhere the twin with the lowest querier address. On the
 * other links we defer, which the forwarding table is told as a set of vifs. A twin that cannot
 * register is passed over if another can. struct lan points to the xTR and to PIM. It holds our
 * links, and a table of our prefixes with the twins behind each.
 *
 *     links.h       holds the input: our site links, as the daemon last found them
 *     presence.c    works out what we tell our twins about ourselves
 *     state.h       has the structures of our prefixes and their twins
 *     roster.c      asks the Map-Server who our twins are, and whom it no longer accepts
 *     session.c     decides whether a heartbeat is authentic and new
 *     beats.c       sends heartbeats
 *     standing.c    decides who yields, when not all twins can register
 *     twins.c       receives heartbeats, and runs the timers
 *     precedence.c  compares us with the twins that are alive
 *     election.c    joins that comparison to PIM and the queriers, and decides
 *
 * While a twin is alive, our programs forward only on a lease. So if the daemon dies, they stop
 * before the twin takes over.
 */
#pragma once

#include "lan/links.h"
#include "lan/twins.h"

struct lan;

struct lan_ops {
	/* From now on, forwarding may outlive the daemon by so long at most. 0 lifts the limit. */
	void (*set_lease)(struct lan *lan, duration_t lease);
	/* The daemon is about to go, and forwarding is to end `span` after `from`. */
	void (*forward_for)(struct lan *lan, duration_t span, struct instant from);
};

struct lan {
	const struct lan_ops *ops;
	struct xtr *xtr;
	struct pim *pim;
	struct lan_links links;
	struct twins twins;
	struct twin_hooks twin_hooks;
	struct election_hooks election_hooks;
	struct timer timer;
	duration_t lease;
	vif_set_t inherited[2]; /* by family, the links on which the previous daemon deferred */
	struct instant inherited_until;
	bool is_cut_off; /* We cannot reach the core, so another router had better be the DR. */
	bool stopped;
};

void lan_init(struct lan *lan, struct xtr *xtr, struct pim *pim, const struct lan_ops *ops);

/* This stops the election if it still runs. Call it before the xTR is cleared. */
void lan_clear(struct lan *lan, struct instant now);

/* Call this when `links` or our prefixes change. It also starts and stops PIM on the links. */
void lan_update(struct lan *lan, struct instant now);

/* Call this each second, for the changes that nothing announces. */
void lan_poll(struct lan *lan, struct instant now);

/* We go on deferring where the previous daemon did, until other routers have had time to speak. */
void lan_inherit(struct lan *lan, uint32_t vif, const bool deferred[2], struct instant now);

/* This keeps the other routers from taking over during a restart. It is the daemon's last act. */
void lan_announce_restart(struct lan *lan, struct instant now);

/* This says goodbye to neighbours and twins. If a twin can take over, forwarding ends at once. */
void lan_stop(struct lan *lan, struct instant now);
