/* How we stand against our twins (8378bis §6.1, §6.2). */
#include "lan/twins.h"

#define FOR_EACH_LIVING(twin, shared, all)      \
	TABLE_FOR_EACH(shared, (all)->prefixes) \
		FOR_EACH(twin, &shared->twins)  \
			if (twin_is_alive(twin))

bool twins_exist(const struct twins *twins)
{
	FOR_EACH_LIVING(twin, shared, twins)
		return true;
	return false;
}

bool twins_are_all_silent(const struct twins *twins)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (shared->twins.count)
			return !twins_exist(twins);
	return false;
}

bool twins_speak_as(const struct twins *twins, uint32_t instance, const struct address *voice)
{
	FOR_EACH_LIVING(twin, shared, twins) {
		const struct address *voices = twin->last.standing.voices;

		if (voice->family && shared->key.instance == instance &&
		    (address_equal(&voices[0], voice) || address_equal(&voices[1], voice)))
			return true;
	}
	return false;
}

static bool has_lan_in(const struct twins *twins, uint32_t site, enum family family)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (shared->presence.site == site &&
		    shared->presence.standing.subnets->address.family == family)
			return true;
	return false;
}

bool twins_have_lower_voice(const struct twins *twins, uint32_t site, enum family family)
{
	/* A family in which the link has no prefix follows the other. */
	const enum family judge =
		has_lan_in(twins, site, family) ? family : FAMILY_IPV4 + FAMILY_IPV6 - family;

	FOR_EACH_LIVING(twin, shared, twins) {
		const struct standing *ours = &shared->presence.standing,
				      *theirs = &twin->last.standing;

		if (shared->presence.site == site && ours->subnets->address.family == judge &&
		    prefix_equal(ours->subnets, theirs->subnets) && theirs->voices->family &&
		    (!ours->voices->family || address_compare(theirs->voices, ours->voices) < 0))
			return true;
	}
	return false;
}

static bool has_source(const struct shared_prefix *shared, const struct channel *channel)
{
	return shared->key.instance == channel->instance &&
	       prefix_contains(&shared->key.prefix, &channel->source);
}

bool twins_are_next_to_source(const struct twins *twins, const struct channel *channel)
{
	FOR_EACH_LIVING(twin, shared, twins)
		for (size_t i = 0; i < STANDING_SUBNETS_MAX && has_source(shared, channel); i++)
			if (prefix_contains(&twin->last.standing.subnets[i], &channel->source))
				return true;
	return false;
}

static bool is_above_all(const struct address *address, const address_list_t *others)
{
	FOR_EACH(other, others)
		if (address_compare(address, other) <= 0)
			return false;
	return true;
}

bool twins_outrank_us(const struct twins *twins, const struct channel *channel)
{
	FOR_EACH_LIVING(twin, shared, twins) {
		const bool they_can = twin->last.standing.has_routers,
			   we_can = shared->presence.standing.has_routers;

		if (has_source(shared, channel) &&
		    (they_can == we_can ? is_above_all(&twin->last.highest_rloc,
						       &twins->resolver->identity->rlocs)
					: they_can))
			return true;
	}
	return false;
}
