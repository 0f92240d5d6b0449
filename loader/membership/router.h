/*
 * The router side of IGMP and MLD (RFC 3376 §6 and §7, RFC 3810 §7 and §8, RFC 4604 §3).
 *
 * A router serves one link in one family. It has a table of groups, and each group has a filter
 * mode and sorted sources, with the RFC's timers kept as deadlines. Beside those it remembers which
 * host has asked for what, so that the last one's leave can take effect at once. It tells its owner
 * of each change in what the link wants. state.h has the structures.
 *
 *     router.c        elects the querier, and sorts the packets
 *     group.c         the state tables of the RFCs
 *     hosts.c         explicit tracking of hosts
 *     kernel_lists.c  the groups that this machine has joined itself, which need no router
 */
#pragma once

#include "membership/state.h"

void router_init(struct router *router, struct world *world, const struct router_ops *ops,
		 const struct membership_settings *settings, const char *link_name,
		 enum family family);
/* Starts as querier. Call it again when the link comes up or our address changes. */
void router_start(struct router *router, const struct address *address, struct instant now);

/*
 * For a daemon that follows a dead one. What that knew of a source, or with no family of any, holds
 * until the hosts have had time to answer a few quick queries. Give a group's any source first.
 */
void router_adopt(struct router *router, const struct address *group, const struct address *source,
		  enum interest interest, struct instant now);
/* That this machine's own stack is a member of a group, adopted or heard. */
void router_note_host(struct router *router, const struct address *group);
/* Forgets every member. */
void router_stop(struct router *router, struct instant now);

/* `from_host` says that this machine sent the packet. */
void router_receive(struct router *router, struct reader packet, bool from_host,
		    struct instant now);
