/*
 * Where copies go: an RLOC, a site link or this host. Each is resolved into prebuilt headers, in a
 * slot of the outputs map that stays unchanged for as long as a published list points to it.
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

struct output_key {
	struct address rloc;
	uint32_t site;
	enum delivery delivery; /* on that site link */
};

enum output_state {
	OUTPUT_READY,
	OUTPUT_RESOLVING,
	OUTPUT_NO_NEIGHBOUR,
	OUTPUT_NO_ROUTE,
	OUTPUT_IS_US,
	OUTPUT_LINK_DOWN,
};

/* All that a list takes from an output. No padding: a change is found by comparing. */
struct egress {
	struct output_value headers;
	enum output_state state;
	uint32_t mtu; /* for the inner packet */
	uint32_t port_generation;
	uint16_t xdp_burst; /* 0 where only TC can send */
	uint16_t xdp_width;
	uint16_t has_no_queue;
	uint16_t is_for_host;
};

struct slot {
	struct output *output;
	LIST_ENTRY(slot) siblings;
	uint32_t index;
	uint32_t references;
	bool in_vain; /* its copies waited for a neighbour that never answered */
};

struct output {
	struct output_key key;
	UT_hash_handle hh;
	struct egress egress;
	struct neighbour next_hop;
	struct slot *slot; /* that has the current headers; NULL until a list needs it */
	LIST_HEAD(, slot) slots;
	struct output_counters_value retired;
	struct meter meter;
	uint32_t lists;
	uint32_t path_mtu; /* as ICMP has told, or 0 */
	struct instant path_mtu_expires;
	bool route_has_mtu; /* one that the kernel has learned expires with no prompt notice */
	bool neighbour_failed;
	bool reach_changed; /* since the lists last chose */
	bool changed;
};

struct outputs {
	struct world *world;
	const struct ports *ports;
	const struct links *links;
	const address_list_t *own_rlocs;
	struct output *table;
	struct slot **slots;
	struct spans indexes;
	uint32_t rloc_count;
	bool looped; /* the route to some RLOC has been found to lead into the overlay */
};

/* After the first four fields are set. */
void outputs_init(struct outputs *outputs);
void outputs_clear(struct outputs *outputs);

/* The core link by which an underlay group is sent and joined, or NULL. */
const struct port *outputs_port_for_group(const struct outputs *outputs,
					  const struct address *group);

/* For one list; NULL past max-rlocs. */
struct output *output_hold(struct outputs *outputs, const struct output_key *key);
void output_release(struct outputs *outputs, struct output *output);

static inline bool output_takes_copies(const struct output *output)
{
	return output->egress.state == OUTPUT_READY || output->egress.state == OUTPUT_RESOLVING;
}

/* For one published copy. False if the map is full. */
bool slot_hold(struct outputs *outputs, struct output *output, uint32_t *index);
void slot_release(struct outputs *outputs, uint32_t index);

/* Each marks the outputs that have changed, and says whether any has. */
bool outputs_resolve_all(struct outputs *outputs);
bool outputs_hear_neighbour(struct outputs *outputs, const struct neighbour *neighbour);
bool outputs_hear_too_big(struct outputs *outputs, const struct address *rloc, uint32_t mtu,
			  struct instant now);

/* Each second: asks again for dead neighbours, forgets old path MTUs, and reads the meters. */
bool outputs_retry(struct outputs *outputs, struct instant now);

struct output_counters_value output_counters(const struct outputs *outputs,
					     const struct output *output);
const char *output_state_text(const struct output *output);
