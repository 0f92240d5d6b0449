#include "base/log.h"
#include "mapping/server.h"
#include "wire/extensions.h"

/* We wait only this long for acknowledgements while some receiver may be getting no packets. */
#define URGENT_ACK_TIMEOUT SECOND
#define SETTLING_TIME (20 * MILLISECOND)
#define POLL_MIN MILLISECOND
#define POLL_MAX (200 * MILLISECOND)
#define REVIEW_INTERVAL MINUTE

static void wake_after(struct stream_tree *tree, duration_t span, struct instant now)
{
	timer_start(&tree->server->world->schedule, &tree->timer, instant_add(now, span));
}

static void enter(struct stream_tree *tree, enum tree_switchover switchover, duration_t span,
		  struct instant now)
{
	tree->switchover = switchover;
	tree->since = now;
	wake_after(tree, span, now);
}

static void discard(struct stream_tree *tree)
{
	struct rtr_trees *rtr_trees = &tree->server->rtr_trees;

	rtr_trees->places -= tree->places;
	holdings_release(&rtr_trees->holdings, &tree->holding);
	timer_stop(&tree->server->world->schedule, &tree->timer);
	tree_clear(&tree->tree);
	TABLE_REMOVE(rtr_trees->trees, tree);
	free(tree);
}

void rtr_trees_clear(struct rtr_trees *rtr_trees)
{
	TABLE_FOR_EACH(tree, rtr_trees->trees)
		discard(tree);
}

static void retire(struct stream_tree *tree, struct instant now)
{
	if (tree->version)
		tree_versions_remember(tree->server, &tree->key, tree->version, now);
	discard(tree);
}

/*
 * A tree stays while the lists are marked as incomplete, since an ITR would take a plain list for a
 * loss of state.
 */
static bool is_obsolete(const struct stream_tree *tree, const struct stream_members *on_stream)
{
	const struct server *server = tree->server;

	return server->settings->replication != REPLICATION_FILTERED ||
	       !tree_room_suffices(server, on_stream, tree->places) ||
	       (!server->registry.warm_up_mark &&
		(!on_stream->rtrs.count || !on_stream->etrs.count));
}

static bool is_watched(struct server *server, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);

	return watches_next(&server->watches, &eid, NULL);
}

static void tell_rtrs(struct stream_tree *tree, const struct stream_members *on_stream, bool all,
		      struct instant now)
{
	FOR_EACH(member, &on_stream->rtrs) {
		struct tree_node *node = tree_find_rtr(&tree->tree, &(*member)->rloc.address);

		if (all || (node && node->list_changed))
			notifier_queue(&tree->server->notifier, *member, &tree->key, now);
		if (node)
			node->list_changed = false;
	}
}

/*
 * A node that is now registered only as an ETR must be told, or it would go on relaying what it
 * gets.
 */
static void tell_former_rtrs(const struct stream_tree *tree, const struct stream_members *on_stream,
			     struct instant now)
{
	FOR_EACH(rtr, &tree->tree.rtrs) {
		const struct member *etr = members_find(&on_stream->rtrs, &(*rtr)->rloc)
						   ? NULL
						   : members_find(&on_stream->etrs, &(*rtr)->rloc);

		if (etr)
			notifier_queue(&tree->server->notifier, etr, &tree->key, now);
	}
}

static void rebuild(struct stream_tree *tree, const struct stream_members *on_stream,
		    struct instant now)
{
	struct server *server = tree->server;
	address_list_t itrs = server_itrs_of(server, &tree->key);
	member_list_t rtrs = rtrs_best_of_each_level(server, on_stream, &itrs);

	tree->tree.fan_out = server->settings->fan_out;
	tree_room_arrange(tree, &rtrs, &on_stream->etrs, &itrs, now);
	if (tree->tree.beyond_limit)
		world_complain(
			server->world, COUNTER_FAN_OUT_EXCEEDED, now,
			"%s has more ETRs than its RTRs have room for: add RTRs, or raise fan-out in [mapping]. Beyond %d for each, they get nothing",
			sg_text(&tree->key).text, RECORD_RLOCS_MAX);
	ARRAY_CLEAR(&rtrs);
	ARRAY_CLEAR(&itrs);
}

static void update(struct stream_tree *tree, const struct stream_members *on_stream,
		   struct instant now)
{
	bool is_new_version;

	rebuild(tree, on_stream, now);
	is_new_version = tree->tree.moved || tree->switchover == SWITCHOVER_NEW;
	tree->is_urgent = tree->tree.orphans || tree->switchover == SWITCHOVER_NEW;
	tell_rtrs(tree, on_stream, is_new_version, now);
	/* A tree may be created while the state is being read, before its saved version is. */
	if (tree->switchover == SWITCHOVER_NEW)
		tree->version = tree_versions_take(tree->server, &tree->key);
	if (is_new_version) {
		tree->version = tree->version % TREE_VERSIONS + 1;
		server_note_tree(tree->server, &tree->key);
		log_event("tree", "%s has a new tree, which moves %u receivers",
			  sg_text(&tree->key).text, tree->tree.moved);
		enter(tree, SWITCHOVER_PREPARING, POLL_MIN, now);
	} else {
		if (tree->tree.root.list_changed)
			server_tell_itrs(tree->server, &tree->key, now);
		enter(tree, SWITCHOVER_STEADY, REVIEW_INTERVAL, now);
	}
	tree->tree.root.list_changed = false;
}

static bool awaits_rtrs(const struct stream_tree *tree, const struct stream_members *on_stream)
{
	FOR_EACH(member, &on_stream->rtrs)
		if (tree_find_rtr(&tree->tree, &(*member)->rloc.address) &&
		    notifier_awaits(&tree->server->notifier, *member, &tree->key))
			return true;
	return false;
}

static bool awaits_itrs(const struct stream_tree *tree)
{
	const struct eid eid = eid_of_sg(&tree->key);
	const struct registry_entry *prefix = registry_find_prefix(&tree->server->registry, &eid);
	const address_list_t *remote = server_remote_itrs(tree->server, &tree->key, false);

	if (remote)
		FOR_EACH(rloc, remote)
			if (notifier_awaits(&tree->server->notifier,
					    &(struct member){ .rloc = rloc_of(rloc) }, &tree->key))
				return true;
	if (prefix)
		FOR_EACH(member, &prefix->members)
			if (notifier_awaits(&tree->server->notifier, member, &tree->key))
				return true;
	return false;
}

static bool has_lost_an_rtr(const struct stream_tree *tree, const struct stream_members *on_stream)
{
	FOR_EACH(rtr, &tree->tree.rtrs) {
		const struct member *member = members_find(&on_stream->rtrs, &(*rtr)->rloc);

		if (!member || !rtrs_may_serve(tree->server, member, &(address_list_t){}))
			return true;
	}
	return false;
}

static bool may_wait_longer(const struct stream_tree *tree, const struct stream_members *on_stream,
			    duration_t waited)
{
	return waited < URGENT_ACK_TIMEOUT ||
	       (waited < tree->server->settings->tree_timeout && !tree->is_urgent &&
		!has_lost_an_rtr(tree, on_stream));
}

static void await_acknowledgements(struct stream_tree *tree, const struct stream_members *on_stream,
				   struct instant now)
{
	const duration_t waited = instant_between(tree->since, now);
	const bool of_rtrs = tree->switchover == SWITCHOVER_PREPARING;
	const bool is_owed_one = of_rtrs ? awaits_rtrs(tree, on_stream) : awaits_itrs(tree);

	if (is_owed_one && may_wait_longer(tree, on_stream, waited)) {
		wake_after(tree, MIN(MAX(POLL_MIN, waited / 2), POLL_MAX), now);
		return;
	}
	if (is_owed_one)
		world_complain(
			tree->server->world, COUNTER_TREE_UNACKNOWLEDGED, now,
			"an %s has not acknowledged the new tree of %s, so packets may be lost or doubled",
			of_rtrs ? "RTR" : "ITR", sg_text(&tree->key).text);
	enter(tree, tree->switchover + 1, SETTLING_TIME, now);
}

/* The stream goes back to head-end replication. */
static void dissolve(struct stream_tree *tree, const struct stream_members *on_stream,
		     struct instant now)
{
	tell_rtrs(tree, on_stream, true, now);
	server_tell_itrs(tree->server, &tree->key, now);
	retire(tree, now);
}

static void make_room(struct stream_tree *tree, const struct stream_members *on_stream,
		      struct instant now)
{
	struct server *server = tree->server;
	struct stream_tree *other;

	if (!on_stream->rtrs.count || server->settings->replication != REPLICATION_FILTERED)
		return;
	while ((other = tree_room_find_yielding(server, &tree->key, on_stream, tree->places)) &&
	       other != tree) {
		struct stream_members on_other = rtrs_credible_members(server, &other->key);

		holdings_complain(server->world, &other->holding.account->key,
				  "max-tree-places in [mapping]", now);
		tell_former_rtrs(other, &on_other, now);
		dissolve(other, &on_other, now);
		stream_members_clear(&on_other);
	}
}

static void advance(struct stream_tree *tree, const struct stream_members *on_stream,
		    struct instant now)
{
	struct server *server = tree->server;

	switch (tree->switchover) {
	case SWITCHOVER_PREPARING:
	case SWITCHOVER_SWITCHING:
		await_acknowledgements(tree, on_stream, now);
		break;
	case SWITCHOVER_SETTLING:
		enter(tree, SWITCHOVER_SWITCHING, POLL_MIN, now);
		server_tell_itrs(server, &tree->key, now);
		break;
	case SWITCHOVER_NEW:
	case SWITCHOVER_DRAINING:
	case SWITCHOVER_STEADY:
		tell_former_rtrs(tree, on_stream, now);
		if (!is_watched(server, &tree->key)) {
			retire(tree, now);
			break;
		}
		make_room(tree, on_stream, now);
		if (is_obsolete(tree, on_stream))
			dissolve(tree, on_stream, now);
		else
			update(tree, on_stream, now);
	}
}

static void on_timer(struct timer *timer, struct instant now)
{
	struct stream_tree *tree = container_of(timer, struct stream_tree, timer);
	struct stream_members on_stream = rtrs_credible_members(tree->server, &tree->key);

	advance(tree, &on_stream, now);
	stream_members_clear(&on_stream);
}

static bool is_worth_a_tree(struct server *server, const struct sg *sg, struct instant now)
{
	struct stream_members on_stream = rtrs_credible_members(server, sg);
	const bool has_both =
		on_stream.etrs.count && on_stream.rtrs.count && is_watched(server, sg);
	const bool has_room = tree_room_suffices(server, &on_stream, 0) ||
			      tree_room_find_yielding(server, sg, &on_stream, 0);

	if (has_both && !has_room)
		world_complain(server->world, COUNTER_TREE_LIMIT, now,
			       "%s gets no tree: raise max-tree-places in [mapping]",
			       sg_text(sg).text);
	stream_members_clear(&on_stream);
	return has_both && has_room;
}

struct stream_tree *rtr_trees_obtain(struct server *server, const struct sg *sg, struct instant now)
{
	struct stream_tree *tree = TABLE_FIND(server->rtr_trees.trees, sg);

	if (tree || !server->registry.rtr_entries.count ||
	    server->settings->replication != REPLICATION_FILTERED ||
	    timer_is_running(&server->tree_delay) || !is_worth_a_tree(server, sg, now))
		return tree;
	tree = NEW(struct stream_tree);
	*tree = (struct stream_tree){ .key = *sg,
				      .server = server,
				      .timer.fire = on_timer,
				      .tree.root.level = LEVEL_OF_ROOT };
	TABLE_ADD(server->rtr_trees.trees, tree);
	wake_after(tree, 0, now);
	return tree;
}

/* An update takes time in proportion to the tree, so a large one gathers changes for longer. */
void rtr_trees_touch(struct stream_tree *tree, struct instant now)
{
	if (tree->switchover == SWITCHOVER_STEADY)
		timer_hasten(&tree->server->world->schedule, &tree->timer,
			     instant_later(now, instant_add(tree->since, tree->places)));
}
