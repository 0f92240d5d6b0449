#include "forwarding/olists.h"

#include "wire/extensions.h"

/* This combines a stream's (S,G) and (*,G) entries. */
struct receivers {
	vif_set_t by_name;	 /* links whose hosts or static joins name the source */
	vif_set_t by_any_source; /* links whose hosts or static joins take it as any source */
	vif_set_t shared_tree; /* links whose routers have joined (*,G) and not pruned the source */
	struct routing own;
};

static struct receivers receivers_of(const struct forwarding *table, const struct sg *sg)
{
	const struct sg any_source = sg_any_source(sg);
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);
	const struct forwarding_entry *group =
		entry ? entry->any_source : TABLE_FIND(table->entries, &any_source);
	struct receivers receivers = { .by_name = entry ? forwarding_entry_wanted(entry) : 0 };

	if (entry && entry->routing)
		receivers.own = *entry->routing;
	if (group)
		receivers.by_any_source =
			(group->wanted[ORIGIN_MEMBERSHIP] & ~(entry ? entry->blocked : 0)) |
			group->wanted[ORIGIN_STATIC];
	if (group && group->routing)
		receivers.shared_tree = group->routing->joined;
	if (group && group->routing && group->routing->joined_by_twin &&
	    forwarding_vif_of(table, sg))
		receivers.shared_tree |= group->routing->joined_by_twin;
	receivers.shared_tree &= ~receivers.own.pruned;
	return receivers;
}

vif_set_t forwarding_interested_links(const struct forwarding *table, const struct sg *sg)
{
	const struct receivers all = receivers_of(table, sg);

	return all.by_name | all.by_any_source | all.shared_tree | all.own.joined;
}

/* The winner of an assert serves a link's hosts, even if it is not the DR. */
static vif_set_t contested(const struct receivers *all, vif_set_t deferring)
{
	return ((all->by_name | all->by_any_source) & (~deferring | all->own.won)) |
	       all->shared_tree | all->own.joined;
}

vif_set_t forwarding_contested_links(const struct forwarding *table, const struct sg *sg)
{
	const struct receivers all = receivers_of(table, sg);

	return contested(&all, forwarding_deferring(table, sg));
}

vif_set_t forwarding_links(const struct forwarding *table, const struct sg *sg)
{
	const struct receivers all = receivers_of(table, sg);

	return contested(&all, forwarding_deferring(table, sg)) & ~all.own.lost;
}

bool forwarding_asks_for(const struct forwarding *table, const struct sg *sg)
{
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);
	const struct receivers all = receivers_of(table, sg);

	if (entry && entry->joined && entry->joined->relayed)
		return true;
	/* The broadcast group is registered for the sources of each subnet instead. */
	if (address_equal(&sg->group, &GROUP_SUBNET_BROADCAST))
		return false;
	return ((all.by_name & ~forwarding_deferring(table, sg)) | all.own.joined | all.own.won) &
	       ~all.own.lost;
}

bool forwarding_registers(const struct forwarding *table, const struct sg *sg)
{
	return forwarding_asks_for(table, sg) &&
	       !(table->signaling && table->signaling->covers(table->signaling, sg));
}
