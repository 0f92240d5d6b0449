/*
 * A route is what the datapath must do with one stream. It is worked out from the table on demand.
 */
#pragma once

#include "forwarding/forwarding.h"

/* What is to happen to the packets of one stream. */
struct route {
	uint32_t incoming_vif; /* 0: they come from the core */
	vif_set_t links;
	vif_set_t hosts;      /* links on which this machine's own stack is a member */
	vif_set_t neighbours; /* links on which a unicast packet's destination lives */
	vif_set_t watched;    /* links on which a packet's arrival is news to PIM */
	vif_set_t yielded;    /* links that another router serves in our place */
	struct rloc_set *rlocs;
	struct address via; /* the underlay group by which they must come; no family for unicast */
	struct rloc_set *former; /* of an RTR: for packets of the tree's last version */
	uint16_t version;	 /* that one, or what an ITR writes into its packets; or 0 */
	bool is_newcomer; /* to its tree: `version` is the present one, and all others are former */
	bool relays;	  /* as an RTR */
	bool echoes; /* onto incoming_vif, for packets that have come there only inside Registers */
	bool standby; /* another ITR replicates it */
	bool held;    /* PIM wants every packet to go by way of the daemon */
};

/* False if the datapath is to have no entry. The route's RLOCs are borrowed. */
bool forwarding_route(const struct forwarding *table, const struct sg *sg, struct route *route);
