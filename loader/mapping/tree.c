/* This file finds a tree's nodes, and keeps the tree's counts right as they move. */
#include "mapping/tree.h"

/* A sender's list changes when one of its branches gains its first receiver or loses its last. */
static void count_receivers(struct tree_node *node, uint32_t count, bool arriving)
{
	for (; node && count; node = node->parent) {
		const bool was_idle = !node->receivers;

		node->receivers += arriving ? count : -count;
		if (node->parent && (was_idle || !node->receivers))
			node->parent->list_changed = true;
	}
}

void tree_hang_leaf(struct tree_leaf *leaf, struct tree_node *parent)
{
	for (int arriving = 0; arriving < 2; arriving++) {
		leaf->parent = arriving ? parent : leaf->parent;
		if (!leaf->parent)
			continue;
		if (!leaf_is_its_own_parent(leaf))
			leaf->parent->load += arriving ? 1 : UINT32_MAX;
		leaf->parent->list_changed = true;
		count_receivers(leaf->parent, 1, arriving);
	}
}

void tree_hang_rtr(struct tree_node *rtr, struct tree_node *parent)
{
	for (int arriving = 0; arriving < 2; arriving++) {
		rtr->parent = arriving ? parent : rtr->parent;
		if (!rtr->parent)
			continue;
		rtr->parent->load += arriving ? 1 : UINT32_MAX;
		rtr->parent->list_changed |= rtr->receivers;
		count_receivers(rtr->parent, rtr->receivers, arriving);
	}
}

static int compare_to_rtr(const void *rloc, const void *rtr)
{
	return address_compare(rloc, &(*(struct tree_node *const *)rtr)->rloc);
}

static int compare_to_leaf(const void *rloc, const void *leaf)
{
	return address_compare(rloc, &((const struct tree_leaf *)leaf)->rloc);
}

struct tree_node *tree_find_rtr(const struct tree *tree, const struct address *rloc)
{
	struct tree_node **found = tree->rtrs.count
					   ? bsearch(rloc, tree->rtrs.items, tree->rtrs.count,
						     BYTES_OF(*found), compare_to_rtr)
					   : NULL;

	return found ? *found : NULL;
}

struct tree_leaf *tree_find_leaf(const struct tree *tree, const struct address *rloc)
{
	return tree->leaves.count ? bsearch(rloc, tree->leaves.items, tree->leaves.count,
					    sizeof(struct tree_leaf), compare_to_leaf)
				  : NULL;
}

void tree_clear(struct tree *tree)
{
	FOR_EACH(leaf, &tree->leaves)
		rloc_set_release(leaf->path);
	FOR_EACH(rtr, &tree->rtrs)
		free(*rtr);
	ARRAY_CLEAR(&tree->leaves);
	ARRAY_CLEAR(&tree->rtrs);
}
