#include "xtr/dynamic_eids.h"

#include "xtr/xtr.h"

static void discard(struct xtr *xtr, struct dynamic_eid *dynamic_eid)
{
	TABLE_REMOVE(xtr->dynamic_eids.table, dynamic_eid);
	free(dynamic_eid);
}

static void plan_review(struct xtr *xtr, struct instant now)
{
	if (xtr->dynamic_eids.table)
		timer_hasten(&xtr->identity.world->schedule, &xtr->dynamic_eids.timer,
			     instant_add(now, xtr->identity.settings->idle_timeout / 4));
}

/* One stays for as long as the map-cache keeps any of its streams. */
static void review(struct timer *timer, struct instant now)
{
	struct xtr *xtr = container_of(timer, struct xtr, dynamic_eids.timer);

	TABLE_FOR_EACH(entry, xtr->cache.entries) {
		struct dynamic_eid *dynamic_eid = TABLE_FIND(
			xtr->dynamic_eids.table,
			&(struct eid){ entry->key.instance, prefix_of_host(&entry->key.source) });

		if (dynamic_eid)
			dynamic_eid->is_active = true;
	}
	TABLE_FOR_EACH(dynamic_eid, xtr->dynamic_eids.table) {
		if (dynamic_eid->is_active) {
			dynamic_eid->is_active = false;
			continue;
		}
		log_info("source %s has fallen silent", eid_text(&dynamic_eid->key).text);
		discard(xtr, dynamic_eid);
	}
	xtr_publish_prefixes(xtr, now);
	plan_review(xtr, now);
}

/* Of two xTRs on a link only one may find a source, or each would take it from the other. */
static bool may_serve(const struct forwarding *table, uint32_t vif, const struct eid *source)
{
	const struct site_prefix *range = forwarding_range_of(
		table, &(struct sg){ source->instance, source->prefix.address }, vif);

	return range && forwarding_discovers_in(table, range);
}

void dynamic_eids_discover(struct xtr *xtr, uint32_t vif, const struct eid *source,
			   struct instant now)
{
	struct dynamic_eid *dynamic_eid = TABLE_FIND(xtr->dynamic_eids.table, source);

	if (dynamic_eid
		    ? dynamic_eid->vif == vif
		    : !xtr->forwarding.ranges.count || site_prefixes_find(&xtr->configured, source))
		return;
	if (xtr->stopping || !may_serve(&xtr->forwarding, vif, source))
		return;
	if (!dynamic_eid && HASH_COUNT(xtr->dynamic_eids.table) >= DYNAMIC_EIDS_MAX) {
		world_complain(xtr->identity.world, COUNTER_DISCOVERY_LIMIT, now,
			       "source %s is not served, as we have found %d already",
			       eid_text(source).text, DYNAMIC_EIDS_MAX);
		return;
	}
	if (!dynamic_eid) {
		dynamic_eid = NEW(struct dynamic_eid);
		dynamic_eid->key = *source;
		TABLE_ADD(xtr->dynamic_eids.table, dynamic_eid);
	}
	log_info("source %s has appeared", eid_text(source).text);
	dynamic_eid->vif = vif;
	dynamic_eid->is_active = true;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		dynamic_eid->notify_nonces[i] = xtr->cache.authorities[i].notify_nonce;
	xtr->dynamic_eids.timer.fire = review;
	plan_review(xtr, now);
	xtr_publish_prefixes(xtr, now);
}

bool dynamic_eids_receive_notify(struct xtr *xtr, const struct record *record, uint32_t server,
				 uint64_t nonce, struct instant now)
{
	struct dynamic_eid *dynamic_eid = TABLE_FIND(xtr->dynamic_eids.table, &record->eid);

	/* An acknowledgement echoes our own record, which is authoritative. */
	if (record->authoritative || !record->rloc_count)
		return false;
	for (uint32_t i = 0; i < record->rloc_count; i++)
		if (address_list_has(&xtr->identity.rlocs, &record->rlocs[i].address))
			return false;
	if (dynamic_eid && nonce > dynamic_eid->notify_nonces[server]) {
		log_info("source %s has moved to %s", eid_text(&dynamic_eid->key).text,
			 address_text(&record->rlocs->address).text);
		discard(xtr, dynamic_eid);
		xtr_publish_prefixes(xtr, now);
	}
	return true;
}

void dynamic_eids_list(struct xtr *xtr, site_prefix_list_t *prefixes)
{
	TABLE_FOR_EACH(dynamic_eid, xtr->dynamic_eids.table) {
		if (may_serve(&xtr->forwarding, dynamic_eid->vif, &dynamic_eid->key) &&
		    !site_prefixes_find(&xtr->configured, &dynamic_eid->key))
			ARRAY_APPEND(prefixes,
				     (struct site_prefix){ dynamic_eid->key, dynamic_eid->vif,
							   PREFIX_OF_DYNAMIC_EID });
		else
			discard(xtr, dynamic_eid);
	}
}

void dynamic_eids_clear(struct xtr *xtr)
{
	TABLE_FREE(xtr->dynamic_eids.table);
	timer_stop(&xtr->identity.world->schedule, &xtr->dynamic_eids.timer);
}
