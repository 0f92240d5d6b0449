/*
 * A route is what the datapath must do with one stream. It is worked out from the table on demand.
 */
#pragma once

#include "forwarding/forwarding.h"

/* A route says what happens to the packets of one stream. */
struct route {
	uint32_t incoming_vif; /* 0 if the packets come from the core */
	vif_set_t links;
	vif_set_t hosts;      /* links on which this machine's own stack is a member */
	vif_set_t neighbours; /* links on which a unicast packet's destination lives */
	vif_set_t watched;    /* links on which a packet's arrival is news to PIM */
	vif_set_t yielded;    /* links that another router serves in our place */
	struct rloc_set *rlocs;
	/* The packets must come by this underlay group. It has no family for unicast. */
	struct address via;
	struct rloc_set *former; /* an RTR's list for packets of the tree's former version */
	/* This is the version of `former`, or the version that an ITR writes into packets, or 0. */
	uint16_t version;
	/* We are new to the tree, so `version` is the present version and all others are former. */
	bool is_newcomer;
	bool relays; /* We relay the stream as an RTR. */
	/* Packets go out on incoming_vif too, since they have come there only inside Registers. */
	bool echoes;
	bool standby; /* Another ITR replicates the stream. */
	bool held;    /* PIM wants every packet to go by way of the daemon. */
};

/* This returns false if the datapath is to have no entry. The route's RLOCs are borrowed. */
bool forwarding_route(const struct forwarding *table, const struct sg *sg, struct route *route);
