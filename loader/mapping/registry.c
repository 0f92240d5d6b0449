#include "mapping/registry.h"

static void count_rtr(const struct registry_entry *entry, const struct member *rtr, bool joining)
{
	eid_list_t *entries = &entry->registry->rtr_entries;
	uint32_t index = 0;

	while (index < entries->count && eid_compare(&entries->items[index], &entry->key))
		index++;
	if (joining)
		ARRAY_INSERT(entries, index, entry->key);
	else
		ARRAY_REMOVE(entries, index);
	entry->registry->observer->rtr_counted(entry->registry->observer, &rtr->rloc.address,
					       joining);
}

static void count_member(const struct registry_entry *entry, const struct member *member,
			 bool joining)
{
	if (eid_is_multicast(&entry->key) && rloc_is_rtr(&member->rloc))
		count_rtr(entry, member, joining);
	entry->registry->member_count += joining ? 1 : UINT32_MAX;
	registry_count_usage(entry, member, joining);
}

void registrant_hold(struct registrant *registrant)
{
	registrant->references++;
}

void registrant_release(struct registry *registry, struct registrant *registrant)
{
	if (--registrant->references)
		return;
	TABLE_REMOVE(registry->registrants, registrant);
	free(registrant);
}

static struct registrant *obtain_registrant(struct registry *registry,
					    const struct registrant_key *key)
{
	struct registrant *registrant = TABLE_FIND(registry->registrants, key);

	if (!registrant) {
		registrant = NEW(struct registrant);
		registrant->key = *key;
		TABLE_ADD(registry->registrants, registrant);
	}
	registrant_hold(registrant);
	return registrant;
}

static void remove_member(struct registry_entry *entry, uint32_t index)
{
	rloc_set_release(entry->members.items[index].path);
	count_member(entry, &entry->members.items[index], false);
	registrant_release(entry->registry, entry->members.items[index].registrant);
	ARRAY_REMOVE(&entry->members, index);
}

static void discard(struct registry_entry *entry)
{
	struct registry *registry = entry->registry;

	masks_count(&registry->masks, &entry->key, false);
	if (registry->next_to_evict == entry)
		registry->next_to_evict = entry->hh.prev;
	while (entry->members.count)
		remove_member(entry, entry->members.count - 1);
	timer_stop(&registry->world->schedule, &entry->timer);
	prefix_tree_remove(&registry->prefixes, &entry->key);
	TABLE_REMOVE(registry->entries, entry);
	ARRAY_CLEAR(&entry->members);
	free(entry);
}

static void commit(struct registry_entry *entry, struct instant now)
{
	struct registry_observer *observer = entry->registry->observer;
	const struct eid eid = entry->key;

	if (!entry->members.count)
		discard(entry);
	observer->changed(observer, &eid, now);
}

void registry_evict(struct registry_entry *entry, const struct member *member, struct instant now)
{
	remove_member(entry, (uint32_t)(member - entry->members.items));
	commit(entry, now);
}

/* A refresh does not move the timer, so it often fires with nothing to do. */
static void expire_members(struct timer *timer, struct instant now)
{
	struct registry_entry *entry = container_of(timer, struct registry_entry, timer);
	struct world *world = entry->registry->world;
	const uint32_t before = entry->members.count;
	struct instant next = NEVER;

	for (uint32_t i = before; i--;) {
		const struct member *member = &entry->members.items[i];

		if (instant_before(now, member->expires)) {
			next = instant_earlier(next, member->expires);
		} else {
			world_count(world, COUNTER_REGISTRATIONS_EXPIRED);
			remove_member(entry, i);
		}
	}
	timer_start(&world->schedule, timer, next);
	if (entry->members.count != before)
		commit(entry, now);
}

static struct registry_entry *create_entry(struct registry *registry, const struct eid *eid)
{
	struct registry_entry *entry = NEW(struct registry_entry);

	entry->key = *eid;
	entry->registry = registry;
	entry->timer.fire = expire_members;
	masks_count(&registry->masks, eid, true);
	if (!eid_is_multicast(eid))
		prefix_tree_add(&registry->prefixes, eid);
	TABLE_ADD(registry->entries, entry);
	return entry;
}

/* It returns true if the member's path has changed. */
static bool set_path(struct registry *registry, struct member *member, const struct rloc *rlocs,
		     uint32_t span)
{
	struct rloc_set *before = member->path;
	struct spare spares[PATH_RLOCS_MAX];
	struct address first = rlocs->address;
	bool changed;

	for (uint32_t i = 1; i < span; i++)
		spares[i - 1] = (struct spare){ .of = first, .rank = i, .rloc = rlocs[i].address };
	member->path =
		span > 1
			? rloc_set_make(&registry->paths,
					&(address_list_t){ .items = &first, .count = 1 },
					&(spare_list_t){ .items = spares, .count = span - 1 }, NULL)
			: NULL;
	changed = member->path != before;
	rloc_set_release(before);
	return changed;
}

static struct member *add_member(struct registry_entry *entry, struct registrant *registrant,
				 const struct rloc *rloc, bool is_indirect)
{
	const uint32_t index = entry_lower_bound(entry, &rloc->address);

	ARRAY_INSERT(&entry->members, index,
		     (struct member){ .registrant = registrant,
				      .serial = ++entry->registry->last_serial,
				      .rloc = *rloc,
				      .is_indirect = is_indirect });
	registrant_hold(registrant);
	count_member(entry, &entry->members.items[index], true);
	return &entry->members.items[index];
}

static void store_claim(struct registry_entry *entry, struct registrant *registrant,
			const struct claim *claim, struct instant now)
{
	const struct rloc *end =
		claim->rloc_count ? claim->rlocs + claim->rloc_count : claim->rlocs;
	struct registry *registry = entry->registry;
	bool changed = false;

	for (uint32_t i = claim->adds_only ? 0 : entry->members.count; i--;) {
		const struct member *member = &entry->members.items[i];

		const bool has_moved =
			member->is_mobile && member->registrant != registrant && claim->rloc_count;

		if (has_moved)
			registry->observer->displaced(registry->observer, &entry->key, member, now);
		if (has_moved ||
		    (member->registrant == registrant && !claim_has(claim, &member->rloc))) {
			remove_member(entry, i);
			changed = true;
		}
	}
	for (const struct rloc *rloc = claim->rlocs; rloc < end; rloc += rloc_span(rloc, end)) {
		struct member *member = entry_find_member(entry, registrant, rloc);

		changed |= !member || member->rloc.level != rloc->level ||
			   member->answers_itself != claim->answers_itself ||
			   (rloc_is_rtr(rloc) && member->rloc.priority != rloc->priority);
		member = member
				 ?: add_member(entry, registrant, rloc,
					       claim_is_indirect(claim, rloc));
		changed |= set_path(registry, member, rloc, rloc_span(rloc, end));
		member->rloc = *rloc;
		member->is_rp = claim->is_rp;
		member->answers_itself = claim->answers_itself;
		member->can_sign = claim->can_sign;
		member->is_mobile = claim->is_mobile;
		member->expires = claim->expires;
		member->lifetime_minutes =
			(uint16_t)(instant_between(now, claim->expires) / MINUTE);
		timer_hasten(&registry->world->schedule, &entry->timer, claim->expires);
		/* An ITR may ask for acknowledgements only now and then, so the flag stays on. */
		if (claim->wants_notify && (!member->wants_notify || claim->afresh)) {
			member->wants_notify = true;
			registry->observer->subscribed(registry->observer, &entry->key, member,
						       now);
		}
	}
	if (changed)
		commit(entry, now);
}

enum claim_result registry_claim(struct registry *registry, const struct claim *claim,
				 struct instant now)
{
	struct registry_entry *entry = TABLE_FIND(registry->entries, &claim->eid);
	struct registrant *registrant = obtain_registrant(registry, &claim->registrant);
	struct growth growth;
	enum claim_result result =
		registry_check_quotas(registry, entry, registrant, claim, &growth);

	if (result == CLAIM_ACCEPTED && (growth.members || growth.rtrs)) {
		const uint32_t before = registry->member_count;

		result = registry_make_room(registry, entry, claim, &growth, now);
		if (registry->member_count != before)
			entry = TABLE_FIND(registry->entries, &claim->eid);
	}
	registrant->reaches_us_at = claim->reaches_us_at;
	registrant->signs_with = claim->key;
	if (result == CLAIM_ACCEPTED && (entry || claim->rloc_count))
		store_claim(entry ?: create_entry(registry, &claim->eid), registrant, claim, now);
	registrant_release(registry, registrant);
	return result;
}

void registry_init(struct registry *registry, struct world *world,
		   struct registry_observer *observer, const struct sites *sites)
{
	*registry = (struct registry){ .world = world, .observer = observer, .sites = sites };
	registry_count_by_site(registry);
}

void registry_clear(struct registry *registry)
{
	TABLE_FOR_EACH(entry, registry->entries)
		discard(entry);
	ARRAY_CLEAR(&registry->masks);
	ARRAY_CLEAR(&registry->rtr_entries);
	registry_clear_usage(registry);
}
