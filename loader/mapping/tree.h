/*
 * Who sends to whom, for one stream: the ITR at the root, RTRs below it by rising level, and each
 * ETR under exactly one of them. A place, once given, is kept for as long as it can be.
 */
#pragma once

#include "mapping/registry.h"

#define LEVEL_OF_ROOT (-1)

struct tree_node {
	struct address rloc;
	int level;
	struct tree_node *parent;
	uint32_t load;	    /* its children, whether or not any ETR is below them */
	uint32_t receivers; /* at it and below it. With none, it gets no packets */
	bool is_new;
	bool list_changed;
};

struct tree_leaf {
	struct address rloc;
	bool stays_at_root;	  /* it needs the ITR, or is it */
	struct rloc_set *path;	  /* as its member has it */
	struct tree_node *parent; /* itself, if it is an RTR too; NULL if there is no room */
};

/* All zero, but for the root's level, is empty. It must not move. */
struct tree {
	struct tree_node root;
	ARRAY(struct tree_node *) rtrs; /* by address */
	ARRAY(struct tree_leaf) leaves; /* the same */
	uint32_t fan_out;
	uint32_t moved;	       /* these three by the last update */
	uint32_t orphans;      /* those of them whose RTR has gone */
	uint32_t beyond_limit; /* ETRs put where there was no room, or nowhere */
};

/* Afterwards `moved` says how many that were already served now have another sender. */
void tree_update(struct tree *tree, const member_list_t *rtrs, const member_list_t *etrs,
		 const address_list_t *itrs);
void tree_clear(struct tree *tree);

/* NULL if there is none. */
struct tree_node *tree_find_rtr(const struct tree *tree, const struct address *rloc);
struct tree_leaf *tree_find_leaf(const struct tree *tree, const struct address *rloc);

static inline bool leaf_is_its_own_parent(const struct tree_leaf *leaf)
{
	return leaf->parent && address_equal(&leaf->parent->rloc, &leaf->rloc);
}

/*
 * An underlay group is joined from the ITR.
 * An RTR may lack a family that the ITR is known to have.
 */
static inline bool etr_needs_the_itr(const struct address *etr, enum family of_rtrs,
				     const address_list_t *itrs)
{
	return address_is_multicast(etr) ||
	       (etr->family != of_rtrs && address_list_has_family(itrs, etr->family));
}

/* Among tree.c and placement.c. A parent of NULL takes it out. */
void tree_hang_leaf(struct tree_leaf *leaf, struct tree_node *parent);
void tree_hang_rtr(struct tree_node *rtr, struct tree_node *parent);
/* False if there is no place for it. */
bool placement_of_rtr(struct tree *tree, struct tree_node *rtr);
void placement_give_share(struct tree *tree, struct tree_node *rtr);
void placement_relieve(struct tree *tree);
struct tree_node *placement_of_leaf(struct tree *tree, const struct tree_leaf *leaf);
