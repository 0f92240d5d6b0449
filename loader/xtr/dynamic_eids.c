#include "xtr/dynamic_eids.h"

#include "xtr/xtr.h"

static void discard(struct xtr *xtr, struct roamer *roamer)
{
	TABLE_REMOVE(xtr->roamers.table, roamer);
	free(roamer);
}

static void plan_review(struct xtr *xtr, struct instant now)
{
	if (xtr->roamers.table)
		timer_hasten(&xtr->identity.world->schedule, &xtr->roamers.timer,
			     instant_add(now, xtr->identity.settings->idle_timeout / 4));
}

/* One stays for as long as the map-cache keeps any of its streams. */
static void review(struct timer *timer, struct instant now)
{
	struct xtr *xtr = OWNER_OF(timer, struct xtr, roamers.timer);

	TABLE_FOR_EACH(entry, xtr->cache.entries) {
		struct roamer *roamer = TABLE_FIND(
			xtr->roamers.table,
			&(struct eid){ entry->key.instance, prefix_of_host(&entry->key.source) });

		if (roamer)
			roamer->is_active = true;
	}
	TABLE_FOR_EACH(roamer, xtr->roamers.table) {
		if (roamer->is_active) {
			roamer->is_active = false;
			continue;
		}
		log_info("source %s has fallen silent", eid_text(&roamer->key).text);
		discard(xtr, roamer);
	}
	xtr_publish_prefixes(xtr, now);
	plan_review(xtr, now);
}

/* Of two xTRs on a link only one may find a source, or each would take it from the other. */
static bool may_serve(const struct forwarding *table, uint32_t site, const struct eid *source)
{
	const struct site_prefix *range = forwarding_range_of(
		table, &(struct channel){ source->instance, source->prefix.address }, site);

	return range && forwarding_discovers_in(table, range);
}

void roamers_discover(struct xtr *xtr, uint32_t site, const struct eid *source, struct instant now)
{
	struct roamer *roamer = TABLE_FIND(xtr->roamers.table, source);

	if (roamer ? roamer->site == site
		   : !xtr->forwarding.ranges.count || site_prefixes_find(&xtr->configured, source))
		return;
	if (xtr->stopping || !may_serve(&xtr->forwarding, site, source))
		return;
	if (!roamer && HASH_COUNT(xtr->roamers.table) >= ROAMERS_MAX) {
		world_complain(xtr->identity.world, COUNTER_DISCOVERY_LIMIT, now,
			       "source %s is not served, as we have found %d already",
			       eid_text(source).text, ROAMERS_MAX);
		return;
	}
	if (!roamer) {
		roamer = NEW(struct roamer);
		roamer->key = *source;
		TABLE_ADD(xtr->roamers.table, roamer);
	}
	log_info("source %s has appeared", eid_text(source).text);
	roamer->site = site;
	roamer->is_active = true;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		roamer->notify_nonces[i] = xtr->cache.authorities[i].notify_nonce;
	xtr->roamers.timer.fire = review;
	plan_review(xtr, now);
	xtr_publish_prefixes(xtr, now);
}

bool roamers_hear_notify(struct xtr *xtr, const struct record *record, uint32_t server,
			 uint64_t nonce, struct instant now)
{
	struct roamer *roamer = TABLE_FIND(xtr->roamers.table, &record->eid);

	/* An acknowledgement echoes our own record, which is authoritative. */
	if (record->authoritative || !record->rloc_count)
		return false;
	for (uint32_t i = 0; i < record->rloc_count; i++)
		if (address_list_has(&xtr->identity.rlocs, &record->rlocs[i].address))
			return false;
	if (roamer && nonce > roamer->notify_nonces[server]) {
		log_info("source %s has moved to %s", eid_text(&roamer->key).text,
			 address_text(&record->rlocs->address).text);
		discard(xtr, roamer);
		xtr_publish_prefixes(xtr, now);
	}
	return true;
}

void roamers_list(struct xtr *xtr, site_prefix_list_t *prefixes)
{
	TABLE_FOR_EACH(roamer, xtr->roamers.table) {
		if (may_serve(&xtr->forwarding, roamer->site, &roamer->key) &&
		    !site_prefixes_find(&xtr->configured, &roamer->key))
			ARRAY_APPEND(prefixes, (struct site_prefix){ roamer->key, roamer->site,
								     PREFIX_OF_ROAMER });
		else
			discard(xtr, roamer);
	}
}

void roamers_clear(struct xtr *xtr)
{
	TABLE_FREE(xtr->roamers.table);
	timer_stop(&xtr->identity.world->schedule, &xtr->roamers.timer);
}
