#include "forwarding/forwarding.h"

/*
 * A newcomer relays only packets of its own version, and an ITR of another make writes none. So a
 * newcomer without receivers, which may only just have lost them, waits no longer than this.
 */
#define NEWCOMER_TIME (2 * SECOND)

static void drop_former(struct forwarding_entry *entry)
{
	if (entry->former)
		rloc_set_release(entry->former->rlocs);
	free(entry->former);
	entry->former = NULL;
	entry->version = forwarding_entry_version(entry);
}

static void set_bit(vif_set_t *set, uint32_t vif, bool on)
{
	*set = on ? *set | vif_bit(vif) : *set & ~vif_bit(vif);
}

static struct forwarding_entry *find_or_add(struct forwarding *table, const struct sg *sg)
{
	struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	if (!entry) {
		entry = NEW(struct forwarding_entry);
		entry->key = *sg;
		TABLE_ADD(table->entries, entry);
	}
	return entry;
}

static struct forwarding_entry *obtain(struct forwarding *table, const struct sg *sg)
{
	struct forwarding_entry *entry = find_or_add(table, sg);

	if (!sg_is_any_source(sg) && !entry->any_source) {
		const struct sg group = sg_any_source(sg);

		entry->any_source = find_or_add(table, &group);
		LIST_INSERT_HEAD(&entry->any_source->sources, entry, siblings);
	}
	return entry;
}

static void discard(struct forwarding *table, struct forwarding_entry *entry)
{
	TABLE_REMOVE(table->entries, entry);
	rloc_set_release(entry->rlocs);
	drop_former(entry);
	forwarding_entry_drop_joined(entry);
	free(entry->routing);
	free(entry);
}

static void announce(const struct forwarding *table, const struct forwarding_entry *entry)
{
	table->observer->route_changed(table->observer, &entry->key);
	if (table->steering)
		table->steering->changed(table->steering, &entry->key);
}

static void announce_with_sources(const struct forwarding *table,
				  const struct forwarding_entry *entry)
{
	const struct forwarding_entry *source;

	announce(table, entry);
	if (!entry->any_source)
		LIST_FOREACH(source, &entry->sources, siblings)
			announce(table, source);
}

void forwarding_announce(const struct forwarding *table, const struct sg *sg)
{
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	if (entry)
		announce_with_sources(table, entry);
}

void forwarding_announce_all(const struct forwarding *table)
{
	TABLE_FOR_EACH(entry, table->entries)
		announce(table, entry);
}

static void recount(struct forwarding *table, struct forwarding_entry *entry)
{
	table->joined_count -= entry->is_counted;
	entry->is_counted = !entry->mapped && forwarding_entry_matters(entry) &&
			    !(entry->any_source && (forwarding_vif_of(table, &entry->key) ||
						    forwarding_relays(table, &entry->key)));
	table->joined_count += entry->is_counted;
}

/* This announces every route that the entry affects, and drops the entry if it is empty. */
static void commit(struct forwarding *table, struct forwarding_entry *entry)
{
	struct forwarding_entry *group = entry->any_source ?: entry, *source;

	forwarding_entry_merge(entry);
	recount(table, entry);
	if (entry == group)
		LIST_FOREACH(source, &group->sources, siblings)
			forwarding_entry_merge(source);
	announce_with_sources(table, entry);
	if (table->journal)
		table->journal->stream_changed(table->journal, &entry->key);
	if (entry != group && !forwarding_entry_matters(entry)) {
		LIST_REMOVE(entry, siblings);
		discard(table, entry);
	}
	if (!forwarding_entry_matters(group) && LIST_EMPTY(&group->sources))
		discard(table, group);
}

void forwarding_init(struct forwarding *table, struct forwarding_observer *observer,
		     const struct rtr_settings *rtr, const prefix_list_t *underlay_groups)
{
	*table = (struct forwarding){ .observer = observer,
				      .rtr = rtr,
				      .underlay_groups = underlay_groups };
}

void forwarding_clear(struct forwarding *table)
{
	TABLE_FOR_EACH(entry, table->entries)
		discard(table, entry);
	ARRAY_CLEAR(&table->prefixes);
	ARRAY_CLEAR(&table->ranges);
}

void forwarding_set_prefixes(struct forwarding *table, const site_prefix_list_t *prefixes)
{
	table->prefixes.count = 0;
	FOR_EACH(prefix, prefixes)
		ARRAY_APPEND(&table->prefixes, *prefix);
	TABLE_FOR_EACH(entry, table->entries)
		recount(table, entry);
	forwarding_announce_all(table);
}

const struct site_prefix *forwarding_range_of(const struct forwarding *table, const struct sg *sg,
					      uint32_t vif)
{
	return site_prefixes_match(&table->ranges, sg, vif);
}

static const struct site_prefix *prefix_of_source(const struct forwarding *table,
						  const struct sg *sg)
{
	const struct site_prefix *prefix = site_prefixes_match(&table->prefixes, sg, 0),
				 *range = site_prefixes_match(&table->ranges, sg, 0);

	return prefix && range && range->eid.prefix.length > prefix->eid.prefix.length ? NULL
										       : prefix;
}

uint32_t forwarding_vif_of(const struct forwarding *table, const struct sg *sg)
{
	const struct site_prefix *prefix = prefix_of_source(table, sg);

	return prefix ? prefix->vif : 0;
}

bool forwarding_needs_mapping(const struct forwarding *table, const struct sg *sg)
{
	const struct site_prefix *prefix = prefix_of_source(table, sg);

	return prefix && prefix->routed &&
	       !(table->steering && table->steering->will_learn_of(table->steering, sg));
}

void forwarding_set_interest(struct forwarding *table, const struct sg *sg, uint32_t vif,
			     enum origin origin, enum interest interest)
{
	struct forwarding_entry *entry = obtain(table, sg);

	table->static_joins -= (uint32_t)__builtin_popcountll(entry->wanted[ORIGIN_STATIC]);
	set_bit(&entry->wanted[origin], vif, interest == INTEREST_WANTED);
	table->static_joins += (uint32_t)__builtin_popcountll(entry->wanted[ORIGIN_STATIC]);
	if (entry->any_source && origin == ORIGIN_MEMBERSHIP)
		set_bit(&entry->blocked, vif, interest == INTEREST_BLOCKED);
	commit(table, entry);
}

void forwarding_set_host(struct forwarding *table, const struct sg *group, uint32_t vif,
			 bool member)
{
	struct forwarding_entry *entry = obtain(table, group);

	set_bit(&entry->hosts, vif, member);
	commit(table, entry);
}

vif_set_t forwarding_wanted(const struct forwarding *table, const struct sg *sg, enum origin origin)
{
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	return entry ? entry->wanted[origin] : 0;
}

bool forwarding_set_routing(struct forwarding *table, const struct sg *sg,
			    const struct routing *routing)
{
	static const struct routing none;
	struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	if (memcmp(entry && entry->routing ? entry->routing : &none, routing, sizeof(none)) == 0)
		return false;
	entry = obtain(table, sg);
	free(entry->routing);
	entry->routing = memcmp(routing, &none, sizeof(none)) != 0 ? NEW(struct routing) : NULL;
	if (entry->routing)
		*entry->routing = *routing;
	commit(table, entry);
	return true;
}

void forwarding_set_joined(struct forwarding *table, const struct sg *sg,
			   const struct joined *joined)
{
	struct forwarding_entry *entry = obtain(table, sg);

	rloc_set_hold(joined->rlocs);
	forwarding_entry_drop_joined(entry);
	entry->joined = NEW(struct joined);
	*entry->joined = (struct joined){ .is_set = joined->is_set,
					  .relayed = joined->relayed,
					  .rlocs = joined->rlocs };
	commit(table, entry);
}

bool forwarding_set_deferring(struct forwarding *table, enum family family, vif_set_t vifs)
{
	if (table->deferring[family == FAMILY_IPV6] == vifs)
		return false;
	table->deferring[family == FAMILY_IPV6] = vifs;
	forwarding_announce_all(table);
	if (table->journal)
		table->journal->links_changed(table->journal);
	return true;
}

static void store_mapping(struct forwarding *table, const struct sg *sg, bool mapped,
			  struct rloc_set *rlocs)
{
	struct forwarding_entry *entry = obtain(table, sg);

	rloc_set_hold(rlocs);
	rloc_set_release(entry->rlocs);
	entry->rlocs = rlocs;
	entry->mapped = mapped;
	if (!mapped) {
		drop_former(entry);
		entry->version = 0;
	}
	commit(table, entry);
}

bool forwarding_relays(const struct forwarding *table, const struct sg *sg)
{
	return table->rtr && !sg_is_any_source(sg) && address_is_routable_group(&sg->group) &&
	       table->rtr->instance == sg->instance && rtr_offer_covers(&table->rtr->offer, sg) &&
	       !forwarding_vif_of(table, sg);
}

static void keep_former(struct forwarding_entry *entry, struct rloc_set *rlocs, uint16_t version,
			struct instant until)
{
	drop_former(entry);
	entry->former = NEW(struct former_list);
	*entry->former = (struct former_list){ .rlocs = rloc_set_hold(rlocs),
					       .until = until,
					       .version = version };
}

static bool may_have_receivers(const struct forwarding_entry *entry)
{
	return forwarding_entry_wanted(entry) || entry->routing || entry->joined;
}

void forwarding_set_version(struct forwarding *table, const struct sg *sg, uint16_t version,
			    struct instant now)
{
	struct forwarding_entry *entry = obtain(table, sg);
	const uint16_t before = forwarding_entry_version(entry);
	bool is_etr;

	if (version == before)
		return;
	if (!forwarding_relays(table, sg) || !(before || table->rtr->is_etr_too)) {
		entry->version = version;
		return;
	}
	is_etr = may_have_receivers(entry) || may_have_receivers(entry->any_source);
	/*
	 * An ETR has packets of its own before it relays, and must not pass those on. They may have
	 * any version, since the server does not tell a mere ETR of new ones.
	 */
	if (!before || (version && is_etr && !entry->rlocs)) {
		keep_former(entry, forwarding_entry_rlocs(entry), 0,
			    instant_add(now, is_etr ? table->rtr->overlap_time : NEWCOMER_TIME));
		entry->version = is_etr ? version | VERSION_MARK_NEWCOMER : version;
	} else {
		keep_former(entry, forwarding_entry_rlocs(entry), before,
			    instant_add(now, table->rtr->overlap_time));
		entry->version = version;
	}
}

uint16_t forwarding_adopt_version(struct forwarding *table, const struct sg *sg, uint16_t saved,
				  struct instant now)
{
	struct forwarding_entry *entry = obtain(table, sg);

	if (saved & VERSION_MARK_NEWCOMER && !entry->former && forwarding_relays(table, sg))
		keep_former(entry, forwarding_joined(table, sg), 0,
			    instant_add(now, table->rtr->overlap_time));
	entry->version = saved;
	return forwarding_entry_version(entry);
}

struct instant forwarding_age_former(struct forwarding *table, const struct sg *sg,
				     struct instant now)
{
	struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	if (!entry || !entry->former)
		return NEVER;
	if (instant_before(now, entry->former->until))
		return entry->former->until;
	drop_former(entry);
	commit(table, entry);
	return NEVER;
}

void forwarding_set_mapping(struct forwarding *table, const struct sg *sg, struct rloc_set *rlocs)
{
	store_mapping(table, sg, true, rlocs);
}

bool forwarding_is_mapped(const struct forwarding *table, const struct sg *sg)
{
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);

	return entry && entry->mapped;
}

void forwarding_remove_mapping(struct forwarding *table, const struct sg *sg)
{
	store_mapping(table, sg, false, NULL);
}

struct rloc_set *forwarding_joined(const struct forwarding *table, const struct sg *sg)
{
	const struct sg group = sg_any_source(sg);
	const struct joined *joined = forwarding_entry_joined(
		TABLE_FIND(table->entries, sg) ?: TABLE_FIND(table->entries, &group));

	return joined ? joined->rlocs : NULL;
}
