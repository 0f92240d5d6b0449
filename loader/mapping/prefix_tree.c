#include "mapping/prefix_tree.h"

struct prefix_node {
	struct eid eid;
	RB_ENTRY(prefix_node) link;
};

static int compare(const struct prefix_node *a, const struct prefix_node *b)
{
	return eid_compare(&a->eid, &b->eid);
}

RB_GENERATE_INTERNAL(prefix_tree, prefix_node, link, compare, UNUSED static)

void prefix_tree_add(struct prefix_tree *tree, const struct eid *prefix)
{
	struct prefix_node *node = NEW(struct prefix_node);

	node->eid = *prefix;
	if (RB_INSERT(prefix_tree, tree, node))
		free(node);
}

void prefix_tree_remove(struct prefix_tree *tree, const struct eid *prefix)
{
	struct prefix_node *node =
		RB_FIND(prefix_tree, tree, &(struct prefix_node){ .eid = *prefix });

	if (node)
		RB_REMOVE(prefix_tree, tree, node);
	free(node);
}

void prefix_tree_clear(struct prefix_tree *tree)
{
	for (struct prefix_node *node = RB_MIN(prefix_tree, tree), *next; node; node = next) {
		next = RB_NEXT(prefix_tree, tree, node);
		RB_REMOVE(prefix_tree, tree, node);
		free(node);
	}
}

static uint32_t length_apart(const struct prefix_node *node, const struct eid *eid)
{
	return node && node->eid.instance == eid->instance
		       ? prefix_length_apart(&eid->prefix, &node->eid.prefix)
		       : 0;
}

uint32_t prefix_tree_gap_length(const struct prefix_tree *tree, const struct eid *eid)
{
	struct prefix_tree view = *tree; /* The RB macros have no const form. */
	struct prefix_node *after =
		RB_NFIND(prefix_tree, &view, &(struct prefix_node){ .eid = *eid });
	struct prefix_node *before =
		after ? RB_PREV(prefix_tree, &view, after) : RB_MAX(prefix_tree, &view);

	while (before && eid_covers(&before->eid, eid))
		before = RB_PREV(prefix_tree, &view, before);
	return MAX(length_apart(before, eid), length_apart(after, eid));
}
