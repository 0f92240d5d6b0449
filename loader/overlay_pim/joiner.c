#include "forwarding/olists.h"
#include "overlay_pim/overlay_pim.h"

/* The root is the source, or the RP for a (*,G). The result is NULL if the group has no RP. */
static const struct address *root_of(const struct overlay_pim *overlay_pim, const struct sg *sg)
{
	return sg_is_any_source(sg) ? rp_among(overlay_pim->pim, sg) : &sg->source;
}

/* With no RP in another site, an any-source join has no root, and is registered instead. */
static bool has_root(const struct overlay_pim *overlay_pim, const struct sg *sg)
{
	const struct overlay_pim_settings *settings = overlay_pim->settings;
	const struct address *root;

	if (settings->signaling != SIGNALING_PIM ||
	    (settings->groups.count && !prefix_list_contains(&settings->groups, &sg->group)))
		return false;
	root = root_of(overlay_pim, sg);
	return root &&
	       !(sg_is_any_source(sg) &&
		 forwarding_vif_of(&overlay_pim->xtr->forwarding,
				   &(struct sg){ .instance = sg->instance, .source = *root }));
}

/* A registered (*,G) brings every source already, and a join could bring it by a second way. */
bool joiner_covers(const struct overlay_pim *overlay_pim, const struct sg *sg)
{
	const struct sg group = sg_any_source(sg);

	return has_root(overlay_pim, sg) &&
	       (has_root(overlay_pim, &group) ||
		!forwarding_asks_for(&overlay_pim->xtr->forwarding, &group));
}

const struct join *joiner_find(const struct overlay_pim *overlay_pim, const struct sg *sg)
{
	const struct sg group = sg_any_source(sg);

	return TABLE_FIND(overlay_pim->joins, sg) ?: TABLE_FIND(overlay_pim->joins, &group);
}

/* At most the last 24 bits of the range vary. */
static uint32_t size_of(const struct prefix *range)
{
	return 1U << MIN(family_bits(range->address.family) - range->length, 24);
}

static struct address group_in(const struct prefix *range, uint32_t index)
{
	struct address group = range->address;

	index %= size_of(range);
	for (size_t i = family_bytes(group.family); index; index >>= 8)
		group.bytes[--i] |= (uint8_t)index;
	return group;
}

/* The root sends to a group from its RLOC of that family. */
static struct group_use_key key_for(const struct root *root, const struct address *group)
{
	if (root->chosen.family == group->family)
		return (struct group_use_key){ .group = *group, .itr = root->chosen };
	FOR_EACH(rloc, &root->rlocs)
		if (rloc->address.family == group->family)
			return (struct group_use_key){ .group = *group, .itr = rloc->address };
	return (struct group_use_key){ .group = *group };
}

static bool is_free_for(const struct join *join, const struct address *group)
{
	const struct group_use_key key = key_for(join->root, group);
	const struct group_use *use = TABLE_FIND(join->root->overlay_pim->group_uses, &key);

	return !use || (use == join->use && use->joins == 1);
}

/*
 * ETRs with the same settings choose alike, and so share a copy. The result has no family if no
 * group is left.
 */
static struct address choose_group(const struct join *join)
{
	const struct overlay_pim_settings *settings = join->root->overlay_pim->settings;
	const struct prefix *range = settings->underlay_range.items;
	const uint32_t first = sg_stable_hash(&join->key);

	if (settings->mapping == MAPPING_MANY_TO_ONE)
		return settings->receiver_rloc;
	if (!range)
		return join->key.group;
	if (settings->mapping == MAPPING_RANGE || !join->root->chosen.family)
		return group_in(range, first);
	if (prefix_contains(range, &join->target) && is_free_for(join, &join->target))
		return join->target;
	for (uint32_t i = 0; i <= MIN(size_of(range) - 1, settings->max_underlay_groups); i++) {
		const struct address group = group_in(range, first + i);

		if (is_free_for(join, &group))
			return group;
	}
	return (struct address){};
}

static void note_group_uses(struct overlay_pim *overlay_pim)
{
	timer_hasten(&overlay_pim_world(overlay_pim)->schedule, &overlay_pim->group_uses_timer,
		     LONG_AGO);
}

static void release_group(struct overlay_pim *overlay_pim, struct group_use *use)
{
	if (!use || --use->joins)
		return;
	TABLE_REMOVE(overlay_pim->group_uses, use);
	free(use);
	note_group_uses(overlay_pim);
}

/* A join that is alone on its group makes room as it moves. */
static bool has_room_for_a_group(const struct join *join)
{
	const struct overlay_pim *overlay_pim = join->root->overlay_pim;

	return (join->use && join->use->joins == 1) ||
	       HASH_COUNT(overlay_pim->group_uses) < overlay_pim->settings->max_underlay_groups;
}

/* The result is NULL if no underlay group is left, and the stream must then come by unicast. */
static struct group_use *hold_group(const struct join *join, struct instant now)
{
	struct overlay_pim *overlay_pim = join->root->overlay_pim;
	const struct address group = choose_group(join);
	const struct group_use_key key = key_for(join->root, &group);
	struct group_use *use = TABLE_FIND(overlay_pim->group_uses, &key);

	if (!use && (!group.family || !has_room_for_a_group(join))) {
		world_complain(
			overlay_pim_world(overlay_pim), COUNTER_UNDERLAY_LIMIT, now,
			"%s comes by unicast, as no underlay group is left for it: %s, or set underlay-mapping = range in [overlay-pim]",
			sg_text(&join->key).text,
			group.family ? "raise max-underlay-groups" : "widen underlay-range");
		return NULL;
	}
	if (!use) {
		use = NEW(struct group_use);
		use->key = key;
		TABLE_ADD(overlay_pim->group_uses, use);
		note_group_uses(overlay_pim);
	}
	if (!use->has_root && join->root->chosen.family) {
		use->has_root = true;
		note_group_uses(overlay_pim);
	}
	use->joins++;
	return use;
}

/* While we look a root up, it may still be sending what our previous run had joined. */
static bool expects_a_group(const struct root *root)
{
	return root->overlay_pim->settings->by_multicast &&
	       (root->chosen.family || (!root->has_answer && !root->is_ours));
}

void joiner_follow(struct join *join, bool again, struct instant now)
{
	struct overlay_pim *overlay_pim = join->root->overlay_pim;
	const struct address *upstream = &join->root->chosen;
	struct group_use *use = expects_a_group(join->root) ? hold_group(join, now) : NULL;
	const struct address *receiver = &overlay_pim->settings->receiver_rloc;
	const struct address etr = identity_path(&overlay_pim->xtr->identity, upstream, 0).local;
	const struct address target = use			     ? use->key.group
				      : address_is_unicast(receiver) ? *receiver
								     : etr;
	const bool moves =
		!address_equal(upstream, &join->upstream) || !address_equal(&etr, &join->etr);

	release_group(overlay_pim, join->use);
	join->use = use;
	if (!again && !moves && address_equal(&target, &join->target))
		return;
	if (moves) {
		log_event("pim", "%s comes from %s", sg_text(&join->key).text,
			  upstream->family
				  ? text_format("root %s", address_text(upstream).text).text
				  : "no root");
		outbox_announce(join, false, now);
	}
	join->upstream = *upstream;
	join->etr = etr;
	join->target = target;
	outbox_announce(join, true, now);
	forwarding_announce(&overlay_pim->xtr->forwarding, &join->key);
}

static void leave(struct join *join, struct instant now)
{
	struct overlay_pim *overlay_pim = join->root->overlay_pim;

	outbox_announce(join, false, now);
	release_group(overlay_pim, join->use);
	LIST_REMOVE(join, siblings);
	if (LIST_EMPTY(&join->root->joins))
		roots_discard(join->root);
	TABLE_REMOVE(overlay_pim->joins, join);
	forwarding_announce(&overlay_pim->xtr->forwarding, &join->key);
	free(join);
}

void joiner_want(struct overlay_pim *overlay_pim, const struct sg *sg, bool wanted,
		 struct instant now)
{
	const struct sg key = *sg;
	const struct address *root = wanted ? root_of(overlay_pim, sg) : NULL;
	struct join *join = TABLE_FIND(overlay_pim->joins, sg);

	if (join && root && address_equal(root, &join->root->key.prefix.address))
		return;
	if (join)
		leave(join, now);
	if (!root)
		return;
	join = NEW(struct join);
	*join = (struct join){ .key = key,
			       .root = roots_obtain(overlay_pim,
						    &(struct eid){ .instance = key.instance,
								   .prefix = prefix_of_host(root) },
						    now) };
	TABLE_ADD(overlay_pim->joins, join);
	LIST_INSERT_HEAD(&join->root->joins, join, siblings);
	joiner_follow(join, false, now);
}
