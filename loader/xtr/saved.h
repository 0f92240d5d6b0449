/*
 * An xTR's forwarding state as bytes, for the next daemon. It has nothing of the maps' layout. Any
 * change here needs a new STATE_VERSION.
 */
#pragma once

#include "itr/eid_cache.h"

/* What the datapath has changed on a link. */
struct alterations {
	bool allmulti;
	bool vlan_tags;
	bool router_port;
	uint8_t former_router_mode;
};

struct saved_link {
	char name[16];
	uint32_t ifindex;
	uint32_t instance;
	uint32_t vif;
	struct alterations alterations;
	bool deferring[2];
};

typedef ARRAY(struct saved_link) saved_link_list_t;

/* Site links go by the numbers of the run that saved it. */
struct saved_stream {
	struct sg sg;
	vif_set_t members;
	vif_set_t statics;
	vif_set_t marked; /* of a (*,G), the hosts; of an (S,G), the links that block it */
	uint64_t list;	  /* the number of its RLOCs; 0 for none */
	bool mapped;
	uint16_t version; /* of its tree, or 0 */
	vif_set_t joined; /* these two by PIM; saved only if it has a say */
	vif_set_t pruned;
};

void saved_link_value(struct writer *value, const struct saved_link *link);
/* Takes the next of several. */
bool saved_link_decode(struct reader *value, struct saved_link *link);

/* A group's (*,G) key sorts before its sources'. */
void saved_stream_key(struct writer *key, const struct sg *sg);
bool saved_stream_key_decode(struct reader key, struct sg *sg);
void saved_stream_value(struct writer *value, const struct forwarding_entry *entry, uint64_t list);
bool saved_stream_decode(struct reader key, struct reader value, struct saved_stream *stream);

void saved_list_value(struct writer *value, const struct rloc_set *rlocs);
/* The caller owns a reference. NULL if it is malformed. */
struct rloc_set *saved_list_decode(struct reader value, struct rloc_sets *sets);

/* A record, as on the wire. */
void saved_eid_value(struct writer *value, const struct eid_entry *entry);
