/*
 * The replication lists in the kernel. All streams with the same receivers share one list. When an
 * adjacency changes, the list is written anew beside the old version, and one update switches every
 * stream.
 *
 * list_room.h deals with a list for which there is no room.
 */
#pragma once

#include "datapath/adjacencies.h"
#include "datapath/devmaps.h"
#include "forwarding/forwarding.h"
#include "forwarding/route.h"
#include "probe/prober.h"

#include "maps/lists.h"

/* A version is what one value of the lists map points to. */
struct list_version {
	uint32_t first_copy;
	uint32_t copies;
	struct devmap *devmap;
	uint32_t deleted_id; /* in a list's last version, the list's id; otherwise 0 */
};

struct held_adjacency {
	struct adjacency *adjacency;
	enum probe_need need;
};

struct list {
	struct list_key {
		struct rloc_set *rlocs;
		vif_set_t links;
		vif_set_t hosts;
		vif_set_t neighbours;
	} key;
	UT_hash_handle hh;
	uint32_t id;
	uint32_t streams;
	uint32_t changing; /* how many of those streams have a change that is not written yet */
	/* All its streams are about to leave it, and its successor has its place in the limits. */
	bool superseded;
	struct list_version version;
	bool outdated;
	bool has_choices;
	ARRAY(struct held_adjacency) held;     /* every adjacency that the list may come to use */
	ARRAY(struct adjacency *) adjacencies; /* the adjacencies that are chosen now */
};

typedef ARRAY(struct list_version) version_list_t;

enum list_limit {
	LIMIT_RLOCS,
	LIMIT_LISTS,
	LIMIT_COPIES,
};

struct lists {
	struct adjacencies *adjacencies;
	struct prober *prober;
	struct devmaps devmaps;
	struct list *table;
	struct spans copies;
	version_list_t retiring;
	version_list_t in_grace;
	uint32_t last_id;
	/* These two count toward max-lists and max-copies, and leave out superseded lists. */
	uint32_t list_count;
	uint32_t copy_count;
	enum list_limit limit_reached; /* by the last list that was refused */
	bool outdated;		       /* some list is outdated or missing, for lack of room */
};

void lists_init(struct lists *lists, struct adjacencies *adjacencies, struct prober *prober);
int lists_open(struct lists *lists, struct loop *loop);

/* Call this once no stream holds a list, and no program is attached. */
void lists_close(struct lists *lists);

/* This returns a published list for the route, or NULL if there is no room for one. */
struct list *list_hold(struct lists *lists, const struct route *route);
/* The new list may take the place of `old`, which may be NULL. The caller still releases `old`. */
struct list *list_hold_instead(struct lists *lists, const struct route *route, struct list *old);
void list_release(struct lists *lists, struct list *list);

/* This marks the lists whose choice of RLOCs the probes may have changed, and says how many. */
uint32_t lists_choose_again(struct lists *lists);
/* This publishes anew the lists that are outdated, or whose adjacencies are marked as changed. */
void lists_refresh(struct lists *lists);
