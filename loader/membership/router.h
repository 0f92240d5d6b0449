/*
 * The router side of IGMP and MLD (RFC 3376 §6 and §7, RFC 3810 §7 and §8, RFC 4604 §3).
 *
 * A router serves one link in one family. It has a table of groups, and each group has a filter
 * mode and sorted sources, with the RFC's timers kept as deadlines. A group also has claims, which
 * say which host has asked for what, so that the last host's leave can take effect at once. The
 * router reports each change in what the link wants through router_ops. state.h has the structures.
 *
 *     router.c        elects the querier, and sorts the packets
 *     origin.c        checks a packet's TTL, destination and source
 *     group.c         follows the state tables of the RFCs
 *     hosts.c         tracks each host explicitly
 *     kernel_lists.c  reads the groups that this machine has joined itself, which need no router
 */
#pragma once

#include "membership/state.h"

void router_init(struct router *router, struct world *world, const struct router_ops *ops,
		 const struct membership_settings *settings, const char *link_name,
		 enum family family);
/*
 * The router starts as the querier. Call this again when the link comes up or our address changes.
 */
void router_start(struct router *router, const struct address *address, struct instant now);

/*
 * This adopts what the previous daemon knew of a source, or of any source if `source` has no
 * family. The interest holds until the hosts have had time to answer a few quick queries. Adopt a
 * group's any-source interest before its sources.
 */
void router_adopt(struct router *router, const struct address *group, const struct address *source,
		  enum interest interest, struct instant now);
/* This records that this machine's own stack is a member of a group, whether adopted or heard. */
void router_note_host(struct router *router, const struct address *group);
/* This forgets every member. */
void router_stop(struct router *router, struct instant now);

/* `from_host` says that this machine sent the packet. */
void router_receive(struct router *router, struct reader packet, bool from_host,
		    struct instant now);
