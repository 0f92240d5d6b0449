/*
 * An xTR's forwarding state is saved as bytes for the next daemon. The format does not depend on
 * the layout of the BPF maps. Any change here needs a new STATE_VERSION.
 */
#pragma once

#include "itr/eid_cache.h"

/* These are the settings that the datapath has changed on a link. */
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

/* The sets use the vifs of the run that saved the stream. */
struct saved_stream {
	struct sg sg;
	vif_set_t members;
	vif_set_t statics;
	vif_set_t marked; /* the entry's `hosts` for a (*,G), or its `blocked` for an (S,G) */
	uint64_t list;	  /* the number that identifies its list of RLOCs; 0 for none */
	bool mapped;
	uint16_t version; /* the version of the stream's RTR tree, or 0 */
	/* PIM's joins and prunes are saved only if PIM has state for the stream. */
	vif_set_t joined;
	vif_set_t pruned;
};

void saved_link_value(struct writer *value, const struct saved_link *link);
/* This reads the next of the links that the value holds. */
bool saved_link_decode(struct reader *value, struct saved_link *link);

/* A group's (*,G) key sorts before the keys of its sources. */
void saved_stream_key(struct writer *key, const struct sg *sg);
bool saved_stream_key_decode(struct reader key, struct sg *sg);
void saved_stream_value(struct writer *value, const struct forwarding_entry *entry, uint64_t list);
bool saved_stream_decode(struct reader key, struct reader value, struct saved_stream *stream);

void saved_list_value(struct writer *value, const struct rloc_set *rlocs);
/* The caller owns a reference to the result, which is NULL if the value is malformed. */
struct rloc_set *saved_list_decode(struct reader value, struct rloc_sets *sets);

void saved_eid_key(struct writer *key, const struct eid *eid);
bool saved_eid_key_decode(struct reader *key, struct eid *eid);

/* The value is a mapping record in its wire format. */
void saved_eid_value(struct writer *value, const struct eid_entry *entry);
