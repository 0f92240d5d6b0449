#include "etr/known_sources.h"

#define LIFETIME (30 * SECOND)

_Static_assert(KNOWN_SOURCES_MAX <= UINT16_MAX, "with_length can count them all");

static void discard(struct known_source_prefix *prefix)
{
	struct known_sources *known = prefix->home;

	if (prefix->is_answered && known->observer)
		known->observer->set_known(known->observer, &prefix->key, false);
	known->with_length[prefix->key.prefix.length]--;
	timer_stop(&known->world->schedule, &prefix->timer);
	TABLE_REMOVE(known->table, prefix);
	free(prefix);
}

static void on_expiry(struct timer *timer, UNUSED struct instant now)
{
	discard(container_of(timer, struct known_source_prefix, timer));
}

void known_sources_clear(struct known_sources *known)
{
	TABLE_FOR_EACH(prefix, known->table)
		discard(prefix);
}

struct known_source_prefix *known_sources_find(const struct known_sources *known,
					       const struct sg *flow)
{
	struct known_source_prefix *found = NULL;

	for (uint32_t length = family_bits(flow->source.family) + 1; length-- && !found;)
		if (known->with_length[length])
			found = TABLE_FIND(
				known->table,
				&(struct eid){ .instance = flow->instance,
					       .prefix = prefix_of(&flow->source, length) });
	return found;
}

struct known_source_prefix *known_sources_obtain(struct known_sources *known, const struct eid *key,
						 struct instant now)
{
	struct known_source_prefix *prefix = TABLE_FIND(known->table, key);

	if (!prefix) {
		if (HASH_COUNT(known->table) >= KNOWN_SOURCES_MAX)
			discard(known->table);
		prefix = NEW(struct known_source_prefix);
		*prefix = (struct known_source_prefix){ .key = *key,
							.home = known,
							.timer.fire = on_expiry };
		known->with_length[key->prefix.length]++;
		TABLE_ADD(known->table, prefix);
	}
	timer_start(&known->world->schedule, &prefix->timer, instant_add(now, LIFETIME));
	return prefix;
}

void known_sources_learn(struct known_sources *known, const struct eid *asked,
			 const struct eid *answered, struct instant now)
{
	struct known_source_prefix *before = TABLE_FIND(known->table, asked), *prefix;

	if (before && eid_compare(asked, answered))
		discard(before);
	prefix = known_sources_obtain(known, answered, now);
	if (!prefix->is_answered && known->observer)
		known->observer->set_known(known->observer, answered, true);
	prefix->is_answered = true;
	prefix->busy_until = LONG_AGO;
}
