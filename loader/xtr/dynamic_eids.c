#include "xtr/dynamic_eids.h"

static void discard(struct dynamic_eids *eids, struct dynamic_eid *dynamic_eid)
{
	TABLE_REMOVE(eids->table, dynamic_eid);
	free(dynamic_eid);
}

static void copy_nonces(const struct dynamic_eids *eids, struct dynamic_eid *dynamic_eid)
{
	for (uint32_t i = 0; i < eids->identity->settings->servers.count; i++)
		dynamic_eid->notify_nonces[i] = eids->cache->statuses[i].notify_nonce;
}

void dynamic_eids_follow_servers(struct dynamic_eids *eids)
{
	TABLE_FOR_EACH(dynamic_eid, eids->table)
		copy_nonces(eids, dynamic_eid);
}

static void plan_review(struct dynamic_eids *eids, struct instant now)
{
	if (eids->table)
		timer_hasten(&eids->identity->world->schedule, &eids->timer,
			     instant_add(now, eids->identity->settings->idle_timeout / 4));
}

/* A dynamic EID stays for as long as the map-cache keeps any of its streams. */
static void review(struct timer *timer, struct instant now)
{
	struct dynamic_eids *eids = container_of(timer, struct dynamic_eids, timer);

	TABLE_FOR_EACH(entry, eids->cache->entries) {
		struct dynamic_eid *dynamic_eid = TABLE_FIND(
			eids->table, &(struct eid){ .instance = entry->key.instance,
						    .prefix = prefix_of_host(&entry->key.source) });

		if (dynamic_eid)
			dynamic_eid->is_active = true;
	}
	TABLE_FOR_EACH(dynamic_eid, eids->table) {
		if (dynamic_eid->is_active) {
			dynamic_eid->is_active = false;
			continue;
		}
		log_info("source %s has fallen silent", eid_text(&dynamic_eid->key).text);
		discard(eids, dynamic_eid);
	}
	eids->changed(eids, now);
	plan_review(eids, now);
}

/* Of two xTRs on a link only one may find a source, or each would take it from the other. */
static bool may_serve(const struct forwarding *table, uint32_t vif, const struct eid *source)
{
	const struct site_prefix *range = forwarding_range_of(
		table,
		&(struct sg){ .instance = source->instance, .source = source->prefix.address },
		vif);

	return range && forwarding_discovers_in(table, range);
}

void dynamic_eids_discover(struct dynamic_eids *eids, uint32_t vif, const struct eid *source,
			   struct instant now)
{
	struct dynamic_eid *dynamic_eid = TABLE_FIND(eids->table, source);

	if (dynamic_eid ? dynamic_eid->vif == vif
			: !eids->cache->forwarding->ranges.count ||
				  site_prefixes_find(eids->configured, source))
		return;
	if (eids->identity->stopping || !may_serve(eids->cache->forwarding, vif, source))
		return;
	if (!dynamic_eid && HASH_COUNT(eids->table) >= DYNAMIC_EIDS_MAX) {
		world_complain(eids->identity->world, COUNTER_DISCOVERY_LIMIT, now,
			       "source %s is not served, as we have found %d already",
			       eid_text(source).text, DYNAMIC_EIDS_MAX);
		return;
	}
	if (!dynamic_eid) {
		dynamic_eid = NEW(struct dynamic_eid);
		dynamic_eid->key = *source;
		TABLE_ADD(eids->table, dynamic_eid);
	}
	log_info("source %s has appeared", eid_text(source).text);
	dynamic_eid->vif = vif;
	dynamic_eid->is_active = true;
	copy_nonces(eids, dynamic_eid);
	plan_review(eids, now);
	eids->changed(eids, now);
}

bool dynamic_eids_receive_notify(struct dynamic_eids *eids, const struct record *record,
				 uint32_t server, uint64_t nonce, struct instant now)
{
	struct dynamic_eid *dynamic_eid = TABLE_FIND(eids->table, &record->eid);

	/* An acknowledgement echoes our own record, which is authoritative. */
	if (record->authoritative || !record->rloc_count)
		return false;
	for (uint32_t i = 0; i < record->rloc_count; i++)
		if (address_list_has(&eids->identity->rlocs, &record->rlocs[i].address))
			return false;
	if (dynamic_eid && nonce > dynamic_eid->notify_nonces[server]) {
		log_info("source %s has moved to %s", eid_text(&dynamic_eid->key).text,
			 address_text(&record->rlocs->address).text);
		discard(eids, dynamic_eid);
		eids->changed(eids, now);
	}
	return true;
}

void dynamic_eids_list(struct dynamic_eids *eids, site_prefix_list_t *prefixes)
{
	TABLE_FOR_EACH(dynamic_eid, eids->table) {
		if (may_serve(eids->cache->forwarding, dynamic_eid->vif, &dynamic_eid->key) &&
		    !site_prefixes_find(eids->configured, &dynamic_eid->key))
			ARRAY_APPEND(prefixes,
				     (struct site_prefix){ .eid = dynamic_eid->key,
							   .vif = dynamic_eid->vif,
							   .role = PREFIX_OF_DYNAMIC_EID });
		else
			discard(eids, dynamic_eid);
	}
}

void dynamic_eids_init(struct dynamic_eids *eids, const struct identity *identity,
		       const struct map_cache *cache, const site_prefix_list_t *configured,
		       dynamic_eids_fn *changed)
{
	*eids = (struct dynamic_eids){ .identity = identity,
				       .cache = cache,
				       .configured = configured,
				       .changed = changed,
				       .timer.fire = review };
}

void dynamic_eids_clear(struct dynamic_eids *eids)
{
	TABLE_FREE(eids->table);
	timer_stop(&eids->identity->world->schedule, &eids->timer);
}
