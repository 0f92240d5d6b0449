/*
 * This file decides where in a tree an RTR or an ETR goes. ETRs go to the deepest level, where each
 * RTR is filled to half the fan-out before another is used: a small group then costs the ITR few
 * copies, and the ETRs of a dead RTR find room.
 */
#include "mapping/tree.h"

#define FOR_EACH_SENDER(node, tree)                                                      \
	for (struct tree_node *node = &(tree)->root, **next_ = (tree)->rtrs.items; node; \
	     node = next_ && next_ < (tree)->rtrs.items + (tree)->rtrs.count ? *next_++ : NULL)

static uint32_t comfortable_load(const struct tree *tree)
{
	return (tree->fan_out + 1) / 2;
}

/* This finds the sender's first child RTR that is deeper than the given level, or returns NULL. */
static struct tree_node *rtr_below(const struct tree *tree, const struct tree_node *sender,
				   int deeper_than)
{
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->parent == sender && (*rtr)->level > deeper_than)
			return *rtr;
	return NULL;
}

static struct tree_leaf *movable_leaf_of(const struct tree *tree, const struct tree_node *sender)
{
	FOR_EACH(leaf, &tree->leaves)
		if (leaf->parent == sender && !leaf->stays_at_root && !leaf_is_its_own_parent(leaf))
			return leaf;
	return NULL;
}

static bool take_rtr(struct tree *tree, struct tree_node *taker, const struct tree_node *from)
{
	struct tree_node *child = rtr_below(tree, from, taker->level);

	if (child) {
		tree->moved += child->receivers;
		tree_hang_rtr(child, taker);
	}
	return child;
}

static bool take_leaf(struct tree *tree, struct tree_node *taker, const struct tree_node *from)
{
	struct tree_leaf *leaf = movable_leaf_of(tree, from);

	if (leaf) {
		tree->moved++;
		tree_hang_leaf(leaf, taker);
	}
	return leaf;
}

static bool is_nearer_or_emptier(const struct tree_node *node, const struct tree_node *best)
{
	return !best ||
	       (node->level != best->level ? node->level > best->level : node->load < best->load);
}

/*
 * The RTR goes under the nearest level that has room. Failing that, it takes the place of a
 * sender's child, and adopts that child.
 */
bool placement_of_rtr(struct tree *tree, struct tree_node *rtr)
{
	struct tree_node *best = NULL;

	FOR_EACH_SENDER(node, tree)
		if (node->level < rtr->level && node->load < tree->fan_out &&
		    is_nearer_or_emptier(node, best))
			best = node;
	FOR_EACH_SENDER(node, tree)
		if (!best && node->level < rtr->level && rtr->load < tree->fan_out &&
		    (take_rtr(tree, rtr, node) || take_leaf(tree, rtr, node)))
			best = node;
	tree_hang_rtr(rtr, best);
	return best;
}

static bool has_deeper_level(const struct tree *tree, const struct tree_node *rtr)
{
	FOR_EACH(other, &tree->rtrs)
		if ((*other)->level > rtr->level)
			return true;
	return false;
}

/*
 * A donor is the fullest RTR whose load is more than comfortable, and more than the taker's would
 * be.
 */
static struct tree_node *find_donor(struct tree *tree, const struct tree_node *taker,
				    bool gives_rtrs)
{
	struct tree_node *best = NULL;

	FOR_EACH(rtr, &tree->rtrs) {
		const struct tree_node *node = *rtr;

		if (node->load > MAX(comfortable_load(tree), taker->load + 1) &&
		    (!best || node->load > best->load) &&
		    (gives_rtrs ? node->level == taker->level && rtr_below(tree, node, taker->level)
				: movable_leaf_of(tree, node) != NULL))
			best = *rtr;
	}
	return best;
}

/*
 * The RTR first takes the nodes that hang higher than they need to, and then its share of what the
 * other RTRs carry.
 */
void placement_give_share(struct tree *tree, struct tree_node *rtr)
{
	const bool is_inner = has_deeper_level(tree, rtr);
	const struct tree_node *donor;

	FOR_EACH_SENDER(node, tree)
		while (node->level < rtr->level && rtr->load < tree->fan_out &&
		       take_rtr(tree, rtr, node))
			;
	while (!is_inner && rtr->load < tree->fan_out && take_leaf(tree, rtr, &tree->root))
		;
	while (rtr->load < tree->fan_out && (donor = find_donor(tree, rtr, is_inner)))
		(is_inner ? take_rtr : take_leaf)(tree, rtr, donor);
}

static bool is_better_for_leaf(const struct tree *tree, const struct tree_node *node,
			       const struct tree_node *best)
{
	const uint32_t comfortable = comfortable_load(tree);

	if (best && node->level == best->level && node->load < comfortable &&
	    best->load < comfortable)
		return node->load > best->load;
	return is_nearer_or_emptier(node, best);
}

/* The result is NULL if no sender has room. */
static struct tree_node *sender_with_room(struct tree *tree, const struct tree_leaf *leaf)
{
	struct tree_node *best = NULL;

	FOR_EACH_SENDER(node, tree)
		if ((!leaf->stays_at_root || node == &tree->root) && node->load < tree->fan_out &&
		    is_better_for_leaf(tree, node, best))
			best = node;
	return best;
}

/*
 * This moves ETRs off overloaded senders, after the fan-out was lowered or room has appeared
 * elsewhere.
 */
void placement_relieve(struct tree *tree)
{
	FOR_EACH(leaf, &tree->leaves) {
		struct tree_node *taker;

		if (!leaf->parent || leaf->parent->load <= tree->fan_out || leaf->stays_at_root ||
		    leaf_is_its_own_parent(leaf))
			continue;
		taker = sender_with_room(tree, leaf);
		if (!taker)
			return;
		tree->moved++;
		tree_hang_leaf(leaf, taker);
	}
}

/* With no room anywhere the limit gives way, since every ETR must get its copy. */
struct tree_node *placement_of_leaf(struct tree *tree, const struct tree_leaf *leaf)
{
	struct tree_node *best = tree_find_rtr(tree, &leaf->rloc) ?: sender_with_room(tree, leaf),
			 *emptiest = &tree->root;

	if (best)
		return best;
	FOR_EACH_SENDER(node, tree)
		if (!leaf->stays_at_root && node->load <= emptiest->load)
			emptiest = node;
	/* With no RTR it is plain head-end replication, to which the limit does not apply. */
	tree->beyond_limit += tree->rtrs.count || emptiest->load >= RECORD_RLOCS_MAX;
	return emptiest->load < RECORD_RLOCS_MAX ? emptiest : NULL;
}
