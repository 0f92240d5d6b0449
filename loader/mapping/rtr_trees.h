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

enum growth {
	GROWTH_SEEDED,
	GROWTH_PREPARING, /* the RTRs have not all acknowledged */
	GROWTH_SETTLING,  /* they have; one of another make may still be writing its tables */
	GROWTH_SWITCHING, /* the ITRs have not */
	GROWTH_DRAINING,  /* packets of the last version are on their way */
	GROWTH_STEADY,
};

struct stream_tree {
	struct channel key;
	UT_hash_handle hh;
	struct server *server;
	struct timer timer;
	struct tree tree;
	enum growth growth;
	struct instant since;
	uint32_t places;
	uint16_t version;
	bool is_urgent; /* the version is its first, or replaces an RTR */
};

/* All zero is empty. */
struct forest {
	struct stream_tree *trees;
	uint32_t places; /* of all their RTRs and ETRs */
};

/* The stream's tree, planted if it should have one; or NULL. */
struct stream_tree *forest_obtain(struct server *server, const struct channel *channel,
				  struct instant now);
/* For a change to the stream's members. It will tell all who must know. */
void forest_touch(struct stream_tree *tree, struct instant now);
void forest_clear(struct forest *forest);

static inline bool forest_may_tell_itr(const struct stream_tree *tree)
{
	return tree->growth >= GROWTH_SWITCHING;
}
