/* Unicast prefixes in order, to find how far an address is from all that do not cover it. */
#pragma once

#include "base/schedule.h"
#include "wire/eid.h"

/* All zero is empty. */
RB_HEAD(prefix_tree, prefix_node);

void prefix_tree_add(struct prefix_tree *tree, const struct eid *prefix);
void prefix_tree_remove(struct prefix_tree *tree, const struct eid *prefix);
void prefix_tree_clear(struct prefix_tree *tree);
/* The length of the widest prefix around the EID that holds no other but those that cover it. */
uint32_t prefix_tree_clearing(const struct prefix_tree *tree, const struct eid *eid);
