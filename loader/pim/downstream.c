/* Join/Prunes that are addressed to us (RFC 7761 §4.5.1 to §4.5.3). */
#include "base/log.h"
#include "pim/tree.h"

typedef ARRAY(struct pim_tree *) tree_list_t;

static struct sg sg_of_entry(const struct pim_link *link, const struct pim_entry *entry)
{
	return (struct sg){ .instance = link->interface.instance,
			    .source = entry->kind == PIM_ANY_SOURCE ? (struct address){}
								    : entry->address,
			    .group = entry->group };
}

/* This takes the two entries that make state: a Join, and a source's Prune off the shared tree. */
void downstream_add(struct pim_link *link, const struct address *sender, const struct sg *sg,
		    const struct pim_entry *entry, struct instant expires, struct instant now)
{
	struct branch *branch = tree_obtain_branch(tree_obtain(link->pim, sg), link, now);

	if (!branch)
		return;
	if (entry->join) {
		if (!is_set(branch->join.expires))
			log_event("pim", "%s: joined %s", link->interface.name, sg_text(sg).text);
		/* After a prune, every router that still wants the stream joins again. */
		if (is_set(branch->join.pending_until))
			branch->others_until = LONG_AGO;
		else if (!address_equal(sender, &branch->last_joiner))
			branch->others_until = branch->join.expires;
		branch->last_joiner = *sender;
		branch->join = (struct downstream_state){ .expires = instant_later(
								  branch->join.expires, expires) };
		if (branch->assert_state == ASSERT_LOSER)
			branch->assert_state = ASSERT_NONE;
		return;
	}
	if (!is_set(branch->rpt_prune.expires))
		branch->rpt_prune.pending_until = instant_add(now, link_prune_delay(link));
	branch->rpt_prune.expires = instant_later(branch->rpt_prune.expires, expires);
	branch->rpt_in_doubt = false;
}

static void release(const struct pim_link *link, const struct sg *sg, const struct pim_entry *entry,
		    struct instant now)
{
	struct pim_tree *tree = TABLE_FIND(link->pim->trees, sg);
	struct branch *branch = tree_branch(tree, link);

	if (!branch)
		return;
	if (entry->join)
		branch->rpt_prune = (struct downstream_state){};
	else if (is_set(branch->join.expires) && !is_set(branch->join.pending_until))
		branch->join.pending_until = instant_add(now, link_prune_delay(link));
	tree_touch(tree);
}

/* A Join(*,G) undoes the prunes of its sources, unless the same message repeats them. */
static void doubt_prunes(const struct pim_link *link, const struct sg *group, tree_list_t *doubted)
{
	const struct forwarding_entry *entry =
					      TABLE_FIND(link->pim->xtr->forwarding.entries, group),
				      *source;

	if (!entry)
		return;
	LIST_FOREACH(source, &entry->sources, siblings) {
		struct pim_tree *tree = TABLE_FIND(link->pim->trees, &source->key);
		struct branch *branch = tree_branch(tree, link);

		if (branch && is_set(branch->rpt_prune.expires) && !branch->rpt_in_doubt) {
			branch->rpt_in_doubt = true;
			ARRAY_APPEND(doubted, tree);
		}
	}
}

static bool is_acceptable(const struct pim_link *link, const struct sg *sg,
			  const struct pim_entry *entry, struct instant now)
{
	const struct address *rp = rp_of(link->pim, sg);
	const char *objection = NULL;

	if (!address_is_routable_group(&entry->group) || !address_is_unicast(&entry->address) ||
	    entry->group.family != link->interface.address.family)
		objection = "is not for a routable group and a unicast address";
	else if (entry->kind != PIM_SOURCE && address_is_ssm_group(&entry->group))
		objection = "names no source for an SSM group";
	else if (entry->kind == PIM_ANY_SOURCE && entry->join && rp &&
		 !address_equal(rp, &entry->address))
		objection = "has another RP than our [rp]; make them match";
	if (objection)
		world_complain(link->pim->world, COUNTER_PIM_IGNORED, now,
			       "%s: a Join/Prune of %s %s", link->interface.name, sg_text(sg).text,
			       objection);
	return !objection;
}

void downstream_receive(struct pim_link *link, const struct address *sender,
			const struct pim_message *message, struct instant now)
{
	const struct instant expires = message->holdtime == PIM_HOLD_FOREVER
					       ? NEVER
					       : instant_add(now, message->holdtime * SECOND);
	struct pim_entries entries = message->entries;
	tree_list_t doubted = {};
	struct pim_entry entry;

	while (pim_next_entry(&entries, &entry)) {
		const struct sg sg = sg_of_entry(link, &entry);

		if (!is_acceptable(link, &sg, &entry, now))
			continue;
		if (entry.join != (entry.kind == PIM_SOURCE_ON_SHARED_TREE))
			downstream_add(link, sender, &sg, &entry, expires, now);
		else
			release(link, &sg, &entry, now);
		if (entry.join && entry.kind == PIM_ANY_SOURCE)
			doubt_prunes(link, &sg, &doubted);
	}
	FOR_EACH(tree, &doubted) {
		struct branch *branch = tree_branch(*tree, link);

		if (branch->rpt_in_doubt)
			branch->rpt_prune = (struct downstream_state){};
		branch->rpt_in_doubt = false;
		tree_touch(*tree);
	}
	ARRAY_CLEAR(&doubted);
}

/* A router whose overriding Join was lost gets another chance. */
static void echo_prune(const struct pim_tree *tree, struct pim_link *link, struct instant now)
{
	const struct address *rp = rp_of(tree->pim, &tree->key);

	if (!sg_is_any_source(&tree->key))
		link_queue(link, &link->interface.address,
			   &(struct pim_entry){ .group = tree->key.group,
						.address = tree->key.source,
						.kind = PIM_SOURCE },
			   now);
	else
		link_queue(link, &link->interface.address,
			   &(struct pim_entry){ .group = tree->key.group,
						.address = rp ? *rp : link->interface.address,
						.kind = PIM_ANY_SOURCE },
			   now);
}

struct instant downstream_settle(const struct pim_tree *tree, struct branch *branch,
				 struct instant now)
{
	struct downstream_state *join = &branch->join, *prune = &branch->rpt_prune;

	if (is_due(join->pending_until, now) && branch->link->neighbor_count > 1)
		echo_prune(tree, branch->link, now);
	if (is_due(join->pending_until, now) || is_due(join->expires, now)) {
		log_event("pim", "%s: pruned %s", branch->link->interface.name,
			  sg_text(&tree->key).text);
		*join = (struct downstream_state){};
	}
	if (is_due(branch->others_until, now))
		branch->others_until = LONG_AGO;
	if (is_due(prune->pending_until, now))
		prune->pending_until = LONG_AGO;
	if (is_due(prune->expires, now))
		*prune = (struct downstream_state){};
	return sooner(sooner(sooner(sooner(sooner(NEVER, branch->others_until), join->expires),
				    join->pending_until),
			     prune->expires),
		      prune->pending_until);
}
