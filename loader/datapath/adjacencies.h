/*
 * An adjacency is where copies go: an RLOC, a site link or this host. Each is resolved into
 * prebuilt headers, in a slot of the outputs map that stays unchanged for as long as a published
 * list points to it.
 */
#pragma once

#include "base/meter.h"
#include "base/spans.h"
#include "base/table.h"
#include "base/world.h"
#include "datapath/ifaces.h"
#include "os/routes.h"

#include "maps/output_counters.h"
#include "maps/outputs.h"

enum delivery {
	DELIVER_TO_LINK,
	DELIVER_TO_STACK,
	DELIVER_TO_NEIGHBOUR,
};

struct adjacency_key {
	struct address rloc;
	uint32_t vif;
	enum delivery delivery; /* how a copy is delivered on the vif */
};

enum adjacency_state {
	ADJACENCY_READY,
	ADJACENCY_RESOLVING,
	ADJACENCY_NO_NEIGHBOUR,
	ADJACENCY_NO_ROUTE,
	ADJACENCY_IS_US,
	ADJACENCY_LINK_DOWN,
};

/* This is all that a list takes from an adjacency. It has no padding, as memcmp() compares it. */
struct egress {
	struct adjacency_value headers;
	enum adjacency_state state;
	uint32_t mtu; /* for the inner packet */
	uint32_t iface_generation;
	uint16_t xdp_burst; /* 0 where only TC can send */
	uint16_t xdp_width;
	uint16_t has_no_queue;
	uint16_t is_for_host;
};

struct slot {
	struct adjacency *adjacency;
	LIST_ENTRY(slot) siblings;
	uint32_t index;
	uint32_t references;
	bool in_vain; /* its copies waited for a neighbour that never answered */
};

struct adjacency {
	struct adjacency_key key;
	UT_hash_handle hh;
	struct egress egress;
	struct neighbour next_hop;
	struct slot *slot; /* the slot with the current headers; NULL until a list needs it */
	LIST_HEAD(, slot) slots;
	struct adjacency_counters_value retired;
	struct meter meter;
	uint32_t lists;
	uint32_t path_mtu; /* the MTU that probes have found, or 0 */
	struct instant path_mtu_expires;
	/* The route has an MTU, which a router advertisement may change with no notice to us. */
	bool route_has_mtu;
	bool neighbour_failed;
	bool reach_changed; /* probes have changed the RLOC's state since the lists last chose */
	bool changed;
};

struct adjacencies {
	struct world *world;
	const struct ifaces *ifaces;
	const struct links *links;
	const address_list_t *own_rlocs;
	struct adjacency *table;
	struct slot **slots;
	struct spans indexes;
	uint32_t rloc_count; /* of the RLOCs that lists hold, without those of retired versions */
	bool looped;	     /* the route to some RLOC has been found to lead into the overlay */
};

void adjacencies_init(struct adjacencies *adjacencies, struct world *world,
		      const struct ifaces *ifaces, const struct links *links,
		      const address_list_t *own_rlocs);
void adjacencies_clear(struct adjacencies *adjacencies);

/* This returns the core link by which an underlay group is sent and joined, or NULL. */
const struct iface *adjacencies_iface_for_group(const struct adjacencies *adjacencies,
						const struct address *group);

/* Each list holds its adjacencies. The result is NULL if a new RLOC would exceed max-rlocs. */
struct adjacency *adjacency_hold(struct adjacencies *adjacencies, const struct adjacency_key *key);
void adjacency_release(struct adjacencies *adjacencies, struct adjacency *adjacency);

static inline bool adjacency_takes_copies(const struct adjacency *adjacency)
{
	return adjacency->egress.state == ADJACENCY_READY ||
	       adjacency->egress.state == ADJACENCY_RESOLVING;
}

/* This is the length of the longest packet that we send, with its outer headers. */
static inline uint32_t adjacency_outer_mtu(const struct adjacency *adjacency)
{
	return adjacency->egress.mtu + adjacency->egress.headers.overhead;
}

static inline struct adjacency *adjacencies_find_rloc(const struct adjacencies *adjacencies,
						      const struct address *rloc)
{
	return TABLE_FIND(adjacencies->table, &(struct adjacency_key){ .rloc = *rloc });
}

/* Each published copy holds a slot. This returns false if the outputs map is full. */
bool slot_hold(struct adjacencies *adjacencies, struct adjacency *adjacency, uint32_t *index);
void slot_release(struct adjacencies *adjacencies, uint32_t index);

/* Each of these three marks the adjacencies that have changed, and says whether any has. */
bool adjacencies_resolve_all(struct adjacencies *adjacencies);
bool adjacencies_receive_neighbour(struct adjacencies *adjacencies,
				   const struct neighbour *neighbour);
bool adjacencies_set_path_mtu(struct adjacencies *adjacencies, const struct address *rloc,
			      uint32_t mtu, struct instant until);

/*
 * Call this each second. It asks again for dead neighbours, forgets old path MTUs, and reads the
 * meters. It returns true if the lists must be refreshed.
 */
bool adjacencies_retry(struct adjacencies *adjacencies, struct instant now);

struct adjacency_counters_value adjacency_counters(const struct adjacencies *adjacencies,
						   const struct adjacency *adjacency);
const char *adjacency_state_text(const struct adjacency *adjacency);
