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
	holdings_release(&watches->holdings, &watch->holding);
	timer_stop(&watches->world->schedule, &watch->timer);
	RB_REMOVE(source_tree, &watches->by_source, watch);
	RB_REMOVE(group_tree, &watches->by_group, watch);
	free(watch);
}

static void on_expiry(struct timer *timer, UNUSED struct instant now)
{
	discard(container_of(timer, struct watch, timer));
}

struct watch *watches_find(struct watches *watches, const struct sg *sg)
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

static struct owner owner_of(const struct watch *watch)
{
	return watch && watch->is_asked_for ? watch->holding.account->key : (struct owner){};
}

static void charge(struct watch *watch, const struct owner *owner)
{
	if (watch->registered && !watch->is_asked_for)
		holdings_release(&watch->home->holdings, &watch->holding);
	else
		holdings_hold(&watch->home->holdings, &watch->holding, owner, !watch->registered);
}

static bool make_room(struct watches *watches, const struct owner *owner, struct instant now)
{
	struct holding *yielding;

	if (watches->unregistered < watches->max_unregistered)
		return true;
	yielding = holdings_find_yielding(&watches->holdings, owner, 1);
	if (!yielding)
		return false;
	holdings_complain(watches->world, &yielding->account->key, "max-watches in [mapping]", now);
	discard(container_of(yielding, struct watch, holding));
	return true;
}

bool watches_extend(struct watches *watches, const struct sg *sg, const struct owner *asker,
		    struct instant until, struct instant now)
{
	struct watch *watch = watches_find(watches, sg);
	const struct owner owner = asker ? *asker : owner_of(watch);

	if (!watch && !make_room(watches, &owner, now))
		return false;
	watch = watch ?: create(watches, sg);
	watch->is_asked_for |= asker != NULL;
	charge(watch, &owner);
	if (!watch->registered)
		timer_start(&watches->world->schedule, &watch->timer, until);
	return true;
}

void watches_set_registered(struct watches *watches, const struct sg *sg, bool registered,
			    struct instant until, struct instant now)
{
	struct watch *watch = watches_find(watches, sg) ?: create(watches, sg);
	const struct owner owner = owner_of(watch);

	if (!registered && watch->registered && !make_room(watches, &owner, now)) {
		world_count(watches->world, COUNTER_WATCH_LIMIT);
		discard(watch);
		return;
	}
	watches->unregistered -= !watch->registered;
	watch->registered = registered;
	watches->unregistered += !registered;
	charge(watch, &owner);
	timer_start(&watches->world->schedule, &watch->timer, registered ? NEVER : until);
}

uint32_t watches_limit_ttl(struct watches *watches, const struct sg *sg, uint32_t minutes,
			   struct instant now)
{
	const struct watch *watch = watches_find(watches, sg);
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
