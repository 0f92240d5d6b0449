#include "federation/referrals.h"

struct eid referral_key(const struct eid *eid, uint32_t length)
{
	return (struct eid){
		.instance = eid->instance,
		.prefix = prefix_of(&eid->prefix.address, length),
		.group = eid_is_multicast(eid)
				 ? prefix_of(&eid->group.address,
					     eid->group.address.family == FAMILY_IPV6 ? 8 : 4)
				 : eid->group
	};
}

struct referral_entry *referral_entry_make(const struct referral *referral, struct instant expires)
{
	struct referral_entry *entry = NEW(struct referral_entry);

	*entry = (struct referral_entry){ .key = referral->eid,
					  .references = 1,
					  .action = referral->action,
					  .expires = expires };
	for (uint32_t i = 0; i < referral->node_count; i++)
		ARRAY_APPEND(&entry->nodes, referral->nodes[i]);
	for (uint32_t i = 0; i < referral->key_count; i++) {
		EVP_PKEY *key = rsa_open(referral->keys[i], false);

		if (key)
			ARRAY_APPEND(&entry->keys, key);
	}
	return entry;
}

struct referral_entry *referral_entry_hold(struct referral_entry *entry)
{
	entry->references++;
	return entry;
}

void referral_entry_release(struct referral_entry *entry)
{
	if (!entry || --entry->references)
		return;
	FOR_EACH(key, &entry->keys)
		rsa_release(*key);
	ARRAY_CLEAR(&entry->keys);
	ARRAY_CLEAR(&entry->nodes);
	free(entry);
}

static void remove_entry(struct referrals *cache, struct referral_entry *entry)
{
	if (!entry)
		return;
	TABLE_REMOVE(cache->table, entry);
	referral_entry_release(entry);
}

void referrals_remove(struct referrals *cache, const struct eid *key)
{
	remove_entry(cache, TABLE_FIND(cache->table, key));
}

struct referral_entry *referrals_find(struct referrals *cache, const struct eid *eid,
				      struct instant now)
{
	for (uint32_t length = eid->prefix.length + 1; length--;) {
		const struct eid key = referral_key(eid, length);
		struct referral_entry *entry = TABLE_FIND(cache->table, &key);

		if (entry && instant_before(now, entry->expires))
			return entry;
		remove_entry(cache, entry);
	}
	return NULL;
}

void referrals_add(struct referrals *cache, struct referral_entry *entry, uint32_t limit)
{
	referrals_remove(cache, &entry->key);
	if (HASH_COUNT(cache->table) >= limit)
		remove_entry(cache, cache->table);
	referral_entry_hold(entry);
	TABLE_ADD(cache->table, entry);
}

void referrals_clear(struct referrals *cache)
{
	TABLE_FOR_EACH(entry, cache->table)
		remove_entry(cache, entry);
}
