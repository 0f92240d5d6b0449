#include "pim/tree.h"

static void on_timer(struct timer *timer, struct instant now)
{
	tree_settle(container_of(timer, struct pim_tree, timer), now);
}

struct pim_tree *tree_obtain(struct pim *pim, const struct sg *sg)
{
	struct pim_tree *tree = TABLE_FIND(pim->trees, sg);

	if (!tree) {
		tree = NEW(struct pim_tree);
		*tree = (struct pim_tree){ .key = *sg, .pim = pim, .timer.fire = on_timer };
		TABLE_ADD(pim->trees, tree);
	}
	tree_touch(tree);
	return tree;
}

void tree_touch(struct pim_tree *tree)
{
	timer_hasten(&tree->pim->world->schedule, &tree->timer, LONG_AGO);
}

void tree_reroute(struct pim_tree *tree)
{
	forwarding_announce(&tree->pim->xtr->forwarding, &tree->key);
	tree_touch(tree);
}

static uint32_t *count_on(struct pim_link *link, const struct pim_tree *tree)
{
	return sg_is_any_source(&tree->key) ? &link->group_count : &link->source_count;
}

struct branch *tree_branch(const struct pim_tree *tree, const struct pim_link *link)
{
	if (tree)
		FOR_EACH(branch, &tree->branches)
			if (branch->link == link)
				return branch;
	return NULL;
}

struct branch *tree_obtain_branch(struct pim_tree *tree, struct pim_link *link, struct instant now)
{
	const bool any_source = sg_is_any_source(&tree->key);
	const struct pim_settings *settings = tree->pim->settings;

	if (tree_branch(tree, link))
		return tree_branch(tree, link);
	if (*count_on(link, tree) >= (any_source ? settings->max_groups : settings->max_sources)) {
		world_complain(tree->pim->world, COUNTER_PIM_LIMIT, now,
			       "%s: %s refused: raise %s in [pim]", link->interface.name,
			       sg_text(&tree->key).text, any_source ? "max-groups" : "max-sources");
		return NULL;
	}
	++*count_on(link, tree);
	ARRAY_APPEND(&tree->branches, (struct branch){ .link = link });
	return &tree->branches.items[tree->branches.count - 1];
}

static void remove_branch(struct pim_tree *tree, const struct branch *branch)
{
	--*count_on(branch->link, tree);
	ARRAY_REMOVE(&tree->branches, branch - tree->branches.items);
}

void tree_discard(struct pim_tree *tree)
{
	while (tree->branches.count)
		remove_branch(tree, tree->branches.items);
	timer_stop(&tree->pim->world->schedule, &tree->timer);
	TABLE_REMOVE(tree->pim->trees, tree);
	ARRAY_CLEAR(&tree->branches);
	free(tree->switchover);
	free(tree);
}

static bool is_only_a_twins_join(const struct pim_tree *tree, const struct branch *branch)
{
	return sg_is_any_source(&tree->key) && !is_set(branch->others_until) &&
	       pim_is_twin(tree->pim, tree->key.instance, &branch->last_joiner);
}

static void publish(const struct pim_tree *tree, struct instant now)
{
	struct routing routing = {};

	FOR_EACH(branch, &tree->branches) {
		const vif_set_t bit = vif_bit(branch->link->vif);

		if (is_set(branch->join.expires))
			*(is_only_a_twins_join(tree, branch) ? &routing.joined_by_twin
							     : &routing.joined) |= bit;
		routing.pending |= is_set(branch->rpt_prune.pending_until) ||
						   branch->assert_state == ASSERT_SUSPECTED
					   ? bit
					   : 0;
		routing.pruned |= is_set(branch->rpt_prune.expires) &&
						  !is_set(branch->rpt_prune.pending_until)
					  ? bit
					  : 0;
		/* On the incoming link, an assert only tells us which neighbour to join. */
		routing.lost |=
			branch->assert_state == ASSERT_LOSER && branch->link != upstream_link(tree)
				? bit
				: 0;
		routing.won |= branch->assert_state == ASSERT_WINNER ? bit : 0;
	}
	xtr_set_routing(tree->pim->xtr, &tree->key, &routing, now);
}

static bool holds_nothing(const struct pim_tree *tree)
{
	return !tree->branches.count && !tree->joined.link && !tree->pruned.link &&
	       !tree->switchover && !tree->register_state &&
	       !(tree->on_source_tree &&
		 forwarding_is_mapped(&tree->pim->xtr->forwarding, &tree->key));
}

void tree_settle(struct pim_tree *tree, struct instant now)
{
	struct schedule *schedule = &tree->pim->world->schedule;
	struct instant next = NEVER;

	timer_stop(schedule, &tree->timer);
	for (uint32_t i = tree->branches.count; i--;) {
		struct branch *branch = &tree->branches.items[i];

		next = instant_earlier(next, downstream_settle(tree, branch, now));
		next = instant_earlier(next, asserts_settle(tree, branch, now));
		if (!is_set(branch->join.expires) && !is_set(branch->rpt_prune.expires) &&
		    !branch->assert_state)
			remove_branch(tree, branch);
	}
	publish(tree, now);
	next = instant_earlier(next, rp_settle(tree, now));
	next = instant_earlier(next, dr_settle(tree, now));
	next = instant_earlier(next, upstream_settle(tree, now));
	if (holds_nothing(tree))
		tree_discard(tree);
	else
		timer_hasten(schedule, &tree->timer, next);
}

void trees_forget_neighbor(struct pim_link *link, const struct address *neighbor,
			   struct instant now)
{
	TABLE_FOR_EACH(tree, link->pim->trees) {
		struct branch *branch = tree_branch(tree, link);

		if (branch && branch->assert_state == ASSERT_LOSER &&
		    address_equal(&branch->winner.address, neighbor))
			branch->assert_state = ASSERT_NONE;
		if (tree->joined.link == link && address_equal(&tree->joined.neighbor, neighbor))
			tree->rejoin_at = now;
		tree_touch(tree);
	}
}

void trees_forget_link(struct pim_link *link, struct instant now)
{
	TABLE_FOR_EACH(tree, link->pim->trees) {
		if (tree_branch(tree, link))
			remove_branch(tree, tree_branch(tree, link));
		if (tree->joined.link == link)
			upstream_leave(tree, now);
		if (tree->pruned.link == link)
			tree->pruned = (struct upstream){};
		tree_touch(tree);
	}
}
