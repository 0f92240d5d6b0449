/*
 * Asserts (RFC 7761 §4.6.1). A stream from the overlay has no shared tree to be on, so we always
 * assert for one source, which beats any (*,G) assert. We follow (*,G) asserts only to know which
 * neighbour to join.
 *
 * In place of the SPT bit, we assert only while the stream's counter moves. Otherwise we could
 * silence a router that has the stream, when we do not have it.
 */
#include "base/log.h"
#include "forwarding/olists.h"
#include "pim/tree.h"

#define OVERRIDE_INTERVAL_MAX (3 * SECOND)
#define REPEAT_SPACING (100 * MILLISECOND)

static const struct pim_metric infinite = { .shared_tree = true,
					    .preference = PIM_INFINITE_PREFERENCE,
					    .metric = UINT32_MAX };

static bool is_better(const struct pim_metric *a, const struct pim_metric *b)
{
	if (a->shared_tree != b->shared_tree)
		return b->shared_tree;
	if (a->preference != b->preference)
		return a->preference < b->preference;
	return a->metric != b->metric ? a->metric < b->metric
				      : address_compare(&a->address, &b->address) > 0;
}

static bool is_cancel(const struct pim_metric *metric)
{
	return metric->preference == infinite.preference && metric->metric == infinite.metric;
}

/* This says whether we forward onto the link, or would do so if we had not lost an assert. */
static bool could_assert(const struct pim_tree *tree, const struct pim_link *link)
{
	const struct forwarding *table = &tree->pim->xtr->forwarding;
	const uint32_t from = source_vif(tree->pim, &tree->key);

	return !sg_is_any_source(&tree->key) && from != link->vif &&
	       forwarding_contested_links(table, &tree->key) & vif_bit(link->vif);
}

static bool is_of_interest(const struct pim_tree *tree, const struct pim_link *link)
{
	return could_assert(tree, link) ||
	       (link == upstream_link(tree) &&
		(tree->joined.link ||
		 forwarding_is_mapped(&tree->pim->xtr->forwarding, &tree->key)));
}

static uint64_t packets_of(const struct pim_tree *tree)
{
	struct traffic *traffic = tree->pim->xtr->holder.traffic;

	return traffic->packets(traffic, &tree->key);
}

static void enter(const struct pim_tree *tree, struct branch *branch, enum assert_state state,
		  duration_t time, struct instant now)
{
	branch->assert_state = state;
	branch->assert_until = instant_add(now, time);
	branch->packets = packets_of(tree);
}

static bool has_forwarded_since(const struct pim_tree *tree, const struct branch *branch)
{
	return branch->assert_state && packets_of(tree) != branch->packets;
}

static struct pim_metric our_metric(const struct pim_tree *tree, const struct branch *branch)
{
	const struct pim_link *link = branch->link;

	if (link->interface.cut_off || !could_assert(tree, link) ||
	    (branch->assert_state != ASSERT_WINNER && !has_forwarded_since(tree, branch)))
		return infinite;
	return (struct pim_metric){
		.preference = source_vif(tree->pim, &tree->key) &&
					      route_to(tree->pim, &tree->key.source).connected
				      ? 0
				      : tree->pim->settings->assert_preference,
		.address = link->interface.address,
	};
}

static void send_assert(const struct pim_tree *tree, const struct pim_link *link,
			const struct pim_metric *metric)
{
	uint8_t buffer[PIM_MESSAGE_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	pim_encode_assert(&writer, &tree->key, metric);
	link_send(link, &writer);
}

/* The winner speaks again a little before the losers would forget. */
static void win(const struct pim_tree *tree, struct branch *branch, struct instant now)
{
	const duration_t time = tree->pim->settings->assert_time;

	branch->winner = our_metric(tree, branch);
	enter(tree, branch, ASSERT_WINNER, time - MIN(OVERRIDE_INTERVAL_MAX, time / 2), now);
	send_assert(tree, branch->link, &branch->winner);
}

static void lose(struct pim_tree *tree, struct branch *branch, const struct pim_metric *winner,
		 struct instant now)
{
	if (branch->assert_state != ASSERT_LOSER)
		log_event("pim", "%s: %s forwards %s", branch->link->interface.name,
			  address_text(&winner->address).text, sg_text(&tree->key).text);
	branch->winner = *winner;
	enter(tree, branch, ASSERT_LOSER, tree->pim->settings->assert_time, now);
	if (!sg_is_any_source(&tree->key) && branch->link == upstream_link(tree) &&
	    tree->joined.link && !tree->on_source_tree) {
		tree->on_source_tree = true;
		tree_reroute(tree);
	}
}

/* A rival that goes on forwarding has missed our assert, so each upcall earns another assert. */
void asserts_receive_data(struct pim_tree *tree, struct pim_link *link, struct instant now)
{
	struct branch *branch =
		could_assert(tree, link) ? tree_obtain_branch(tree, link, now) : NULL;
	const struct pim_metric ours = branch ? our_metric(tree, branch) : infinite;

	if (!branch || branch->assert_state == ASSERT_LOSER)
		return;
	if (!branch->assert_state)
		enter(tree, branch, ASSERT_SUSPECTED, tree->pim->settings->assert_time, now);
	else if (!is_cancel(&ours) && rate_allows(&branch->asserts, REPEAT_SPACING, 1, now))
		win(tree, branch, now);
}

static void receive_for_tree(struct pim_tree *tree, struct pim_link *link,
			     const struct pim_metric *theirs, struct instant now)
{
	struct branch *branch =
		is_of_interest(tree, link) ? tree_obtain_branch(tree, link, now) : NULL;
	const struct pim_metric ours = branch ? our_metric(tree, branch) : infinite;
	const bool acceptable = !is_cancel(theirs) && is_better(theirs, &ours) &&
				theirs->shared_tree == sg_is_any_source(&tree->key);

	if (!branch)
		return;
	if (branch->assert_state != ASSERT_LOSER) {
		if (acceptable)
			lose(tree, branch, theirs, now);
		else if (!is_cancel(&ours))
			win(tree, branch, now);
	} else if (address_equal(&theirs->address, &branch->winner.address) && !acceptable) {
		branch->assert_state = ASSERT_NONE;
	} else if (acceptable && (is_better(theirs, &branch->winner) ||
				  address_equal(&theirs->address, &branch->winner.address))) {
		lose(tree, branch, theirs, now);
	}
}

void asserts_receive(struct pim_link *link, const struct pim_message *message, struct instant now)
{
	const struct sg source = { .instance = link->interface.instance,
				   .source = message->source,
				   .group = message->group },
			group = sg_any_source(&source);

	if (address_is_unicast(&source.source))
		receive_for_tree(tree_obtain(link->pim, &source), link, &message->metric, now);
	if (message->metric.shared_tree && TABLE_FIND(link->pim->trees, &group))
		receive_for_tree(tree_obtain(link->pim, &group), link, &message->metric, now);
}

struct instant asserts_settle(const struct pim_tree *tree, struct branch *branch,
			      struct instant now)
{
	const struct pim_metric ours = branch->assert_state ? our_metric(tree, branch) : infinite;
	const bool due = is_due(branch->assert_until, now);

	if (branch->assert_state == ASSERT_WINNER &&
	    (is_cancel(&ours) || (due && !has_forwarded_since(tree, branch)))) {
		send_assert(tree, branch->link, &infinite);
		branch->assert_state = ASSERT_NONE;
	} else if (branch->assert_state == ASSERT_WINNER && due) {
		win(tree, branch, now);
	} else if (due || !is_of_interest(tree, branch->link) ||
		   (branch->assert_state == ASSERT_LOSER && is_better(&ours, &branch->winner))) {
		branch->assert_state = ASSERT_NONE;
	}
	return branch->assert_state ? branch->assert_until : NEVER;
}
