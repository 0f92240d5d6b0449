/* Keeps a tree's members and counts right. placement.c says where each goes. */
#include "mapping/tree.h"

/* The list of each sender changes where a branch begins or ceases to have receivers. */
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

static void remove_rtr(struct tree *tree, uint32_t index)
{
	struct tree_node *doomed = tree->rtrs.items[index];

	tree->moved += doomed->receivers;
	tree->orphans += doomed->receivers;
	tree_hang_rtr(doomed, NULL);
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->parent == doomed)
			tree_hang_rtr(*rtr, NULL);
	for (struct tree_leaf *leaf = tree->leaves.items; doomed->receivers; leaf++)
		if (leaf->parent == doomed)
			tree_hang_leaf(leaf, NULL);
	ARRAY_REMOVE(&tree->rtrs, index);
	free(doomed);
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

			*rtr = (struct tree_node){ fresh->address, fresh->level, .is_new = true };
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
				: (struct tree_leaf){ *rloc };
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

/* The index of the loose RTR with the lowest level, or their count. */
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

void tree_clear(struct tree *tree)
{
	FOR_EACH(leaf, &tree->leaves)
		rloc_set_release(leaf->path);
	FOR_EACH(rtr, &tree->rtrs)
		free(*rtr);
	ARRAY_CLEAR(&tree->leaves);
	ARRAY_CLEAR(&tree->rtrs);
}
