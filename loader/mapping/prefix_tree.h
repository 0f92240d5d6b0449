/*
 * A prefix tree keeps unicast prefixes in order, so that we can find how far an address is from all
 * the prefixes that do not cover it.
 */
#pragma once

#include "base/schedule.h"
#include "wire/eid.h"

/* A tree that is all zero is empty. */
RB_HEAD(prefix_tree, prefix_node);

void prefix_tree_add(struct prefix_tree *tree, const struct eid *prefix);
void prefix_tree_remove(struct prefix_tree *tree, const struct eid *prefix);
void prefix_tree_clear(struct prefix_tree *tree);
/*
 * The result is the length of the widest prefix around the EID that contains none of the tree's
 * prefixes, apart from those that cover the EID.
 */
uint32_t prefix_tree_gap_length(const struct prefix_tree *tree, const struct eid *eid);
