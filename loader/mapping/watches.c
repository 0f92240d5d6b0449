#include "mapping/watches.h"

static int compare_instances(const struct watch *a, const struct watch *b)
{
	return (a->sg.instance > b->sg.instance) - (a->sg.instance < b->sg.instance);
}

static int compare_by_source(const struct watch *a, const struct watch *b)
{
	return compare_instances(a, b)
		       ?: address_compare(&a->sg.source, &b->sg.source)
				  ?: address_compare(&a->sg.group, &b->sg.group);
}

static int compare_by_group(const struct watch *a, const struct watch *b)
{
	return compare_instances(a, b)
		       ?: address_compare(&a->sg.group, &b->sg.group)
				  ?: address_compare(&a->sg.source, &b->sg.source);
}

RB_GENERATE_INTERNAL(source_tree, watch, by_source, compare_by_source, UNUSED static)
RB_GENERATE_INTERNAL(group_tree, watch, by_group, compare_by_group, UNUSED static)

static void discard(struct watch *watch)
{
	struct watches *watches = watch->home;

	watches->unregistered -= !watch->registered;
	timer_stop(&watches->world->schedule, &watch->timer);
	RB_REMOVE(source_tree, &watches->by_source, watch);
	RB_REMOVE(group_tree, &watches->by_group, watch);
	free(watch);
}

static void on_expiry(struct timer *timer, UNUSED struct instant now)
{
	discard(container_of(timer, struct watch, timer));
}

static struct watch *find(struct watches *watches, const struct sg *sg)
{
	struct watch wanted = { .sg = *sg };

	return RB_FIND(source_tree, &watches->by_source, &wanted);
}

static struct watch *create(struct watches *watches, const struct sg *sg)
{
	struct watch *watch = NEW(struct watch);

	watch->sg = *sg;
	watch->home = watches;
	watch->timer.fire = on_expiry;
	watches->unregistered++;
	RB_INSERT(source_tree, &watches->by_source, watch);
	RB_INSERT(group_tree, &watches->by_group, watch);
	return watch;
}

void watches_init(struct watches *watches, struct world *world, uint32_t max_unregistered)
{
	*watches = (struct watches){ .world = world, .max_unregistered = max_unregistered };
}

void watches_clear(struct watches *watches)
{
	for (struct watch *watch = RB_MIN(source_tree, &watches->by_source), *next; watch;
	     watch = next) {
		next = RB_NEXT(source_tree, &watches->by_source, watch);
		discard(watch);
	}
}

bool watches_extend(struct watches *watches, const struct sg *sg, struct instant until)
{
	struct watch *watch = find(watches, sg);

	if (!watch && watches->unregistered >= watches->max_unregistered)
		return false;
	watch = watch ?: create(watches, sg);
	if (!watch->registered)
		timer_start(&watches->world->schedule, &watch->timer, until);
	return true;
}

void watches_set_registered(struct watches *watches, const struct sg *sg, bool registered,
			    struct instant until)
{
	struct watch *watch = find(watches, sg) ?: create(watches, sg);

	watches->unregistered -= !watch->registered;
	watch->registered = registered;
	watches->unregistered += !registered;
	if (watches->unregistered > watches->max_unregistered && !registered) {
		world_count(watches->world, COUNTER_WATCH_LIMIT);
		discard(watch);
	} else {
		timer_start(&watches->world->schedule, &watch->timer, registered ? NEVER : until);
	}
}

uint32_t watches_limit_ttl(struct watches *watches, const struct sg *sg, uint32_t minutes,
			   struct instant now)
{
	const struct watch *watch = find(watches, sg);
	const duration_t left = watch ? instant_between(now, watch->timer.deadline) : 0;

	return watch && watch->registered ? minutes : (uint32_t)MIN(MAX(left / MINUTE, 1), minutes);
}

static struct watch *step(struct watches *watches, const struct eid *eid, struct watch *previous)
{
	struct watch first = { .sg = { .instance = eid->instance,
				       .source = eid->prefix.address,
				       .group = eid->group.address } };

	if (eid_is_multicast(eid))
		return previous ? RB_NEXT(group_tree, &watches->by_group, previous)
				: RB_NFIND(group_tree, &watches->by_group, &first);
	return previous ? RB_NEXT(source_tree, &watches->by_source, previous)
			: RB_NFIND(source_tree, &watches->by_source, &first);
}

struct watch *watches_next(struct watches *watches, const struct eid *eid, struct watch *previous)
{
	struct watch *watch = step(watches, eid, previous);

	for (; watch && watch->sg.instance == eid->instance; watch = step(watches, eid, watch)) {
		const bool source_matches = prefix_contains(&eid->prefix, &watch->sg.source);

		if (!eid_is_multicast(eid))
			return source_matches ? watch : NULL;
		if (!prefix_contains(&eid->group, &watch->sg.group))
			return NULL;
		if (source_matches)
			return watch;
	}
	return NULL;
}
