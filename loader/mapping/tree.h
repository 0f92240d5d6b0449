/*
 * A tree says who sends one stream to whom. The ITR is the root, RTRs hang below it by rising
 * level, and each ETR hangs under exactly one of these senders. A node keeps its place for as long
 * as it can.
 */
#pragma once

#include "mapping/registry.h"

#define LEVEL_OF_ROOT (-1)

struct tree_node {
	struct address rloc;
	int level;
	struct tree_node *parent;
	uint32_t load;	    /* the number of its children, even of those with no ETR below */
	uint32_t receivers; /* the ETRs at it and below it; with none, it gets no packets */
	bool is_new;
	bool list_changed;
};

struct tree_leaf {
	struct address rloc;
	bool stays_at_root;    /* The ETR needs the ITR, or is the ITR. */
	struct rloc_set *path; /* the path of its member in the registry */
	/* An ETR that is an RTR too is its own parent. The parent is NULL if there is no room. */
	struct tree_node *parent;
};

/* A tree is empty if it is all zero but for the root's level. It must not move in memory. */
struct tree {
	struct tree_node root;
	ARRAY(struct tree_node *) rtrs; /* sorted by address */
	ARRAY(struct tree_leaf) leaves; /* sorted by address */
	uint32_t fan_out;
	uint32_t moved;	       /* the ETRs that the last update gave another sender */
	uint32_t orphans;      /* the ETRs that the last update moved because their RTR had gone */
	uint32_t beyond_limit; /* the ETRs that the last update put on a full sender, or nowhere */
};

/* Afterwards, `moved` says how many of the ETRs that were already served have another sender. */
void tree_update(struct tree *tree, const member_list_t *rtrs, const member_list_t *etrs,
		 const address_list_t *itrs);
void tree_clear(struct tree *tree);

/* Both functions return NULL if the tree has no such node. */
struct tree_node *tree_find_rtr(const struct tree *tree, const struct address *rloc);
struct tree_leaf *tree_find_leaf(const struct tree *tree, const struct address *rloc);

static inline bool leaf_is_its_own_parent(const struct tree_leaf *leaf)
{
	return leaf->parent && address_equal(&leaf->parent->rloc, &leaf->rloc);
}

/*
 * An ETR needs the ITR if it receives by an underlay group, which is joined from the ITR; or if the
 * RTRs lack its address family and the ITR is known to have it.
 */
static inline bool etr_needs_the_itr(const struct address *etr, enum family of_rtrs,
				     const address_list_t *itrs)
{
	return address_is_multicast(etr) ||
	       (etr->family != of_rtrs && address_list_has_family(itrs, etr->family));
}

/*
 * The rest is shared by tree.c, tree_update.c and placement.c. A parent of NULL detaches the leaf
 * or the RTR.
 */
void tree_hang_leaf(struct tree_leaf *leaf, struct tree_node *parent);
void tree_hang_rtr(struct tree_node *rtr, struct tree_node *parent);
/* It returns false if the tree has no place for the RTR. */
bool placement_of_rtr(struct tree *tree, struct tree_node *rtr);
void placement_give_share(struct tree *tree, struct tree_node *rtr);
void placement_relieve(struct tree *tree);
struct tree_node *placement_of_leaf(struct tree *tree, const struct tree_leaf *leaf);
