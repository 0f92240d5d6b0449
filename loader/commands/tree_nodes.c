#include "commands/tree_nodes.h"

static void add_node(json_t *nodes, const struct address *rloc, int level, bool receives,
		     const struct address *parent)
{
	json_array_append_new(
		nodes,
		JSON_ROW({ "rloc", json_address(rloc) },
			 { "level", level < LEVEL_ETR ? json_integer(level) : NULL },
			 { "receives", json_boolean(receives) },
			 { "parent", parent && parent->family ? json_address(parent) : NULL }));
}

static void add_whole_tree(json_t *nodes, const struct tree *tree)
{
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->receivers)
			add_node(nodes, &(*rtr)->rloc, (*rtr)->level,
				 tree_find_leaf(tree, &(*rtr)->rloc), &(*rtr)->parent->rloc);
	FOR_EACH(leaf, &tree->leaves)
		if (leaf->parent && !leaf_is_its_own_parent(leaf))
			add_node(nodes, &leaf->rloc, LEVEL_ETR, true, &leaf->parent->rloc);
}

static bool names(const struct lookup_request *answer, const struct address *address, bool as_rtr)
{
	FOR_EACH(rloc, &answer->rlocs)
		if (rloc_is_rtr(rloc) == as_rtr && address_equal(&rloc->address, address))
			return true;
	return false;
}

/*
 * The complete format is a chain of RTRs, and so is the answer to an ETR. Any other answer lists
 * one sender's children.
 */
static void add_answer(json_t *nodes, const struct xtr *xtr, const struct sg *sg,
		       const struct lookup_request *answer)
{
	const struct address *own =
		xtr && xtr->identity.rlocs.count ? xtr->identity.rlocs.items : &(struct address){};
	const bool is_chain = !answer->tree_version ||
			      (xtr && names(answer, own, false) && !names(answer, own, true) &&
			       !forwarding_vif_of(&xtr->forwarding, sg));
	const struct address *parent = NULL;

	FOR_EACH(rloc, &answer->rlocs) {
		const bool is_rtr = rloc_is_rtr(rloc);

		if (rloc->rank || (is_rtr ? rloc->locator : names(answer, &rloc->address, true)))
			continue;
		add_node(nodes, &rloc->address, rloc->level,
			 !is_rtr || names(answer, &rloc->address, false), parent);
		if (is_rtr && (is_chain || address_equal(&rloc->address, own)))
			parent = &rloc->address;
	}
}

/*
 * A root knows the ETRs that have joined it by PIM, and an ETR that has joined by PIM adds itself.
 */
static void add_joins(json_t *nodes, const struct command_context *context, const struct sg *sg,
		      const struct lookup_request *answer)
{
	const struct rloc_set *joined = forwarding_joined(&context->xtr->forwarding, sg);
	const struct join *join = joiner_find(context->overlay_pim, sg);
	const struct address *own = context->xtr->identity.rlocs.items;
	const bool is_border = join && join->upstream.family && joined;

	if (join && join->upstream.family && !names(answer, own, false))
		add_node(nodes, own,
			 is_border ? (int)context->config->xtr.rtr.offer.level : LEVEL_ETR,
			 !is_border, NULL);
	for (uint32_t i = 0; i < rloc_set_count(joined); i++)
		if (!names(answer, &joined->rlocs[i], false))
			add_node(nodes, &joined->rlocs[i], LEVEL_ETR, true, is_border ? own : NULL);
}

json_t *tree_nodes_describe(const struct command_context *context, const struct sg *sg,
			    const struct lookup_request *answer)
{
	const struct stream_tree *stream =
		context->server ? TABLE_FIND(context->server->rtr_trees.trees, sg) : NULL;
	json_t *nodes = json_array();

	if (stream)
		add_whole_tree(nodes, &stream->tree);
	else
		add_answer(nodes, context->xtr, sg, answer);
	if (context->xtr)
		add_joins(nodes, context, sg, answer);
	return nodes;
}
