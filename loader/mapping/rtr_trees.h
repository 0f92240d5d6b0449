/*
 * The trees of the filtered format (8378bis §8), one for each stream that has RTRs, and the way
 * from one shape to the next.
 *
 * A join or a leave is told at once. Whatever moves a receiver makes a new version: the RTRs learn
 * it first, and keep the last one too; only then is the ITR told, which writes the version into
 * each packet. So every packet goes down one tree or the other, whole.
 */
#pragma once

#include "mapping/tree.h"

struct server;

enum tree_switchover {
	SWITCHOVER_SEEDED,
	SWITCHOVER_PREPARING, /* the RTRs have not all acknowledged */
	SWITCHOVER_SETTLING,  /* they have; one of another make may still be writing its tables */
	SWITCHOVER_SWITCHING, /* the ITRs have not */
	SWITCHOVER_DRAINING,  /* packets of the last version are on their way */
	SWITCHOVER_STEADY,
};

struct stream_tree {
	struct sg key;
	UT_hash_handle hh;
	struct server *server;
	struct timer timer;
	struct tree tree;
	enum tree_switchover switchover;
	struct instant since;
	uint32_t places;
	uint16_t version;
	bool is_urgent; /* the version is its first, or replaces an RTR */
};

/* All zero is empty. */
struct rtr_trees {
	struct stream_tree *trees;
	uint32_t places; /* of all their RTRs and ETRs */
};

/* The stream's tree, planted if it should have one; or NULL. */
struct stream_tree *rtr_trees_obtain(struct server *server, const struct sg *sg,
				     struct instant now);
/* For a change to the stream's members. It will tell all who must know. */
void rtr_trees_touch(struct stream_tree *tree, struct instant now);
void rtr_trees_clear(struct rtr_trees *rtr_trees);

static inline bool rtr_trees_may_tell_itr(const struct stream_tree *tree)
{
	return tree->switchover >= SWITCHOVER_SWITCHING;
}
