/* `show referrals` lists a DDT resolver's cache. */
#include "commands/show.h"

static void collect(struct listing *listing)
{
	const struct federation *federation = listing->context->federation;

	TABLE_FOR_EACH(entry, federation ? federation->client.cache.table : NULL)
		listing_offer(listing, 0, &entry->key);
}

static void describe(const struct listing *listing, const struct row_key *key, struct instant now)
{
	const struct referral_entry *entry =
		TABLE_FIND(listing->context->federation->client.cache.table, &key->eid);

	if (entry && instant_before(now, entry->expires))
		control_send_row(
			listing->client,
			JSON_ROW(
				{ "instance", json_count(entry->key.instance) },
				{ "prefix", json_text(prefix_text(&entry->key.prefix).text) },
				{ "entries", json_text(eid_is_multicast(&entry->key) ? "multicast"
										     : "unicast") },
				{ "action", json_text(referral_action_text(entry->action)) },
				{ "keys", json_count(entry->keys.count) },
				{ "expires_seconds", json_span(now, entry->expires) },
				{ "nodes",
				  json_addresses(entry->nodes.items, entry->nodes.count) }));
}

const struct show_table referrals_table = { .collect = collect, .describe = describe };
