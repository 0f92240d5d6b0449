/*
 * In the filtered format (8378bis §8), each stream that has RTRs has a tree. This file keeps those
 * trees, and switches each from one version to the next.
 *
 * A join or a leave is told at once. Whatever moves a receiver makes a new version: the RTRs learn
 * it first, and keep the previous version too; only then is the ITR told, which writes the version
 * into each packet. So every packet goes down one tree or the other, whole.
 */
#pragma once

#include "mapping/holdings.h"
#include "mapping/tree.h"

struct server;

enum tree_switchover {
	SWITCHOVER_NEW,
	SWITCHOVER_PREPARING, /* The RTRs have not all acknowledged. */
	SWITCHOVER_SETTLING,  /* Another vendor's RTR may still be writing its tables. */
	SWITCHOVER_SWITCHING, /* The ITRs have not all acknowledged. */
	SWITCHOVER_DRAINING,  /* Packets of the previous version are on their way. */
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
	struct holding holding;
	uint16_t version;
	bool is_urgent; /* The version is the tree's first, or replaces an RTR. */
};

/* A structure that is all zero is empty. */
struct rtr_trees {
	struct stream_tree *trees;
	uint32_t places; /* the number of RTRs and ETRs in all the trees */
	struct holdings holdings;
};

/*
 * This finds the stream's tree, or creates it if the stream should have one. Otherwise it returns
 * NULL.
 */
struct stream_tree *rtr_trees_obtain(struct server *server, const struct sg *sg,
				     struct instant now);
/* Call this when the stream's members have changed. The tree then notifies all who must know. */
void rtr_trees_touch(struct stream_tree *tree, struct instant now);
void rtr_trees_clear(struct rtr_trees *rtr_trees);

/*
 * The next three functions are in tree_room.c. `held` is the number of places that the stream's
 * tree has already.
 */
bool tree_room_suffices(const struct server *server, const struct stream_members *on_stream,
			uint32_t held);
/* The result is a tree that must give its places to this stream, or NULL. */
struct stream_tree *tree_room_find_yielding(struct server *server, const struct sg *sg,
					    const struct stream_members *on_stream, uint32_t held);
/* This updates the tree with as many of the ETRs as it has room for, and charges its places. */
void tree_room_arrange(struct stream_tree *stream, const member_list_t *rtrs,
		       const member_list_t *all_etrs, const address_list_t *itrs,
		       struct instant now);

static inline bool rtr_trees_may_tell_itr(const struct stream_tree *tree)
{
	return tree->switchover >= SWITCHOVER_SWITCHING;
}
