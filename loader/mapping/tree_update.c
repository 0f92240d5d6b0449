/* This file brings a tree in line with its members. placement.c says where each member goes. */
#include "mapping/tree.h"

static void remove_rtr(struct tree *tree, uint32_t index)
{
	struct tree_node *removed = tree->rtrs.items[index];

	tree->moved += removed->receivers;
	tree->orphans += removed->receivers;
	tree_hang_rtr(removed, NULL);
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->parent == removed)
			tree_hang_rtr(*rtr, NULL);
	for (struct tree_leaf *leaf = tree->leaves.items; removed->receivers; leaf++)
		if (leaf->parent == removed)
			tree_hang_leaf(leaf, NULL);
	ARRAY_REMOVE(&tree->rtrs, index);
	free(removed);
}

static void follow_rtrs(struct tree *tree, const member_list_t *members)
{
	for (uint32_t i = 0; i < members->count || i < tree->rtrs.count;) {
		const struct rloc *fresh = i < members->count ? &members->items[i]->rloc : NULL;
		const struct tree_node *old = i < tree->rtrs.count ? tree->rtrs.items[i] : NULL;
		const int order = !fresh ? -1
				  : !old ? 1
					 : address_compare(&old->rloc, &fresh->address);

		if (order < 0 || (!order && old->level != fresh->level)) {
			remove_rtr(tree, i);
			continue;
		}
		if (order) {
			struct tree_node *rtr = NEW(struct tree_node);

			*rtr = (struct tree_node){ .rloc = fresh->address,
						   .level = fresh->level,
						   .is_new = true };
			ARRAY_INSERT(&tree->rtrs, i, rtr);
		}
		i++;
	}
}

static void drop_leaf(struct tree_leaf *leaf)
{
	tree_hang_leaf(leaf, NULL);
	rloc_set_release(leaf->path);
}

static void follow_etrs(struct tree *tree, const member_list_t *members, enum family of_rtrs,
			const address_list_t *itrs)
{
	struct tree_leaf *leaves = allocate(members->count, sizeof(*leaves));
	uint32_t old = 0;

	for (uint32_t i = 0; i < members->count; i++) {
		const struct member *member = members->items[i];
		const struct address *rloc = &member->rloc.address;
		struct tree_leaf *leaf = &leaves[i];

		while (old < tree->leaves.count &&
		       address_compare(&tree->leaves.items[old].rloc, rloc) < 0)
			drop_leaf(&tree->leaves.items[old++]);
		*leaf = old < tree->leaves.count &&
					address_equal(&tree->leaves.items[old].rloc, rloc)
				? tree->leaves.items[old++]
				: (struct tree_leaf){ .rloc = *rloc };
		leaf->stays_at_root =
			etr_needs_the_itr(rloc, of_rtrs, itrs) || address_list_has(itrs, rloc);
		if (leaf->path != member->path && leaf->parent)
			leaf->parent->list_changed = true;
		rloc_set_hold(member->path);
		rloc_set_release(leaf->path);
		leaf->path = member->path;
	}
	while (old < tree->leaves.count)
		drop_leaf(&tree->leaves.items[old++]);
	free(tree->leaves.items);
	tree->leaves.items = leaves;
	tree->leaves.count = tree->leaves.capacity = members->count;
}

/*
 * The result is the index of the parentless RTR with the lowest level, or the number of RTRs if all
 * have parents.
 */
static uint32_t next_loose_rtr(const struct tree *tree)
{
	uint32_t best = tree->rtrs.count;

	for (uint32_t i = 0; i < tree->rtrs.count; i++)
		if (!tree->rtrs.items[i]->parent &&
		    (best == tree->rtrs.count ||
		     tree->rtrs.items[i]->level < tree->rtrs.items[best]->level))
			best = i;
	return best;
}

static void settle_newcomer(struct tree *tree, struct tree_node *rtr)
{
	struct tree_leaf *itself = tree_find_leaf(tree, &rtr->rloc);

	if (itself) {
		tree->moved += itself->parent != NULL;
		tree_hang_leaf(itself, rtr);
	}
	placement_give_share(tree, rtr);
	rtr->is_new = false;
}

void tree_update(struct tree *tree, const member_list_t *rtrs, const member_list_t *etrs,
		 const address_list_t *itrs)
{
	tree->moved = tree->orphans = tree->beyond_limit = 0;
	follow_etrs(tree, etrs, rtrs->count ? rtrs->items[0]->rloc.address.family : FAMILY_NONE,
		    itrs);
	follow_rtrs(tree, rtrs);
	for (uint32_t index; (index = next_loose_rtr(tree)) < tree->rtrs.count;)
		if (!placement_of_rtr(tree, tree->rtrs.items[index]))
			remove_rtr(tree, index);
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->is_new)
			settle_newcomer(tree, *rtr);
	placement_relieve(tree);
	FOR_EACH(leaf, &tree->leaves)
		if (!leaf->parent)
			tree_hang_leaf(leaf, placement_of_leaf(tree, leaf));
}
