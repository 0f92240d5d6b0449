#include "lan/precedence.h"

#define FOR_EACH_LIVING(twin, shared, all)      \
	TABLE_FOR_EACH(shared, (all)->prefixes) \
		FOR_EACH(twin, &shared->twins)  \
			if (twin_is_alive(twin))

#define FOR_EACH_ELIGIBLE(twin, shared, all) \
	FOR_EACH_LIVING(twin, shared, all)   \
		if (!twin->is_passed_over)

bool twins_exist(const struct twins *twins)
{
	FOR_EACH_LIVING(twin, shared, twins)
		return true;
	return false;
}

bool twins_are_all_silent(const struct twins *twins)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		FOR_EACH(twin, &shared->twins)
			if (!twin->is_revoked)
				return !twins_exist(twins);
	return false;
}

static const struct twin *twin_at(const struct twins *twins, uint32_t instance,
				  const struct address *querier_address)
{
	FOR_EACH_LIVING(twin, shared, twins) {
		const struct address *querier_addresses = twin->last.attachment.querier_addresses;

		if (querier_address->family && shared->key.instance == instance &&
		    (address_equal(&querier_addresses[0], querier_address) ||
		     address_equal(&querier_addresses[1], querier_address)))
			return twin;
	}
	return NULL;
}

bool twins_have_address(const struct twins *twins, uint32_t instance,
			const struct address *querier_address)
{
	const struct twin *twin = twin_at(twins, instance, querier_address);

	return twin && !twin->is_passed_over;
}

bool twins_pass_over(const struct twins *twins, uint32_t instance,
		     const struct address *querier_address)
{
	const struct twin *twin = twin_at(twins, instance, querier_address);

	return twin && twin->is_passed_over;
}

const struct twin *twins_stand_in(const struct twins *twins, uint32_t vif)
{
	FOR_EACH_ELIGIBLE(twin, shared, twins)
	if (shared->presence.vif == vif && (twins_have_yielded(twins, vif) || twin->last.overrules))
		return twin;
	return NULL;
}

static bool has_lan_in(const struct twins *twins, uint32_t vif, enum family family)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (shared->presence.vif == vif &&
		    shared->presence.attachment.subnets->address.family == family)
			return true;
	return false;
}

bool twins_have_lower_querier(const struct twins *twins, uint32_t vif, enum family family)
{
	/* A family in which the link has no prefix follows the election of the other family. */
	const enum family deciding_family =
		has_lan_in(twins, vif, family) ? family : FAMILY_IPV4 + FAMILY_IPV6 - family;

	FOR_EACH_ELIGIBLE(twin, shared, twins)
	{
		const struct lan_attachment *ours = &shared->presence.attachment,
					    *theirs = &twin->last.attachment;

		if (shared->presence.vif == vif &&
		    ours->subnets->address.family == deciding_family &&
		    prefix_equal(ours->subnets, theirs->subnets) &&
		    theirs->querier_addresses->family &&
		    (!ours->querier_addresses->family ||
		     address_compare(theirs->querier_addresses, ours->querier_addresses) < 0))
			return true;
	}
	return false;
}

static bool has_source(const struct shared_prefix *shared, const struct sg *sg)
{
	return shared->key.instance == sg->instance &&
	       prefix_contains(&shared->key.prefix, &sg->source);
}

bool twins_have_yielded_source(const struct twins *twins, const struct sg *sg)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (twins_have_yielded(twins, shared->presence.vif) && has_source(shared, sg))
			return true;
	return false;
}

bool twins_are_next_to_source(const struct twins *twins, const struct sg *sg)
{
	FOR_EACH_ELIGIBLE(twin, shared, twins)
	for (size_t i = 0; i < ATTACHMENT_SUBNETS_MAX && has_source(shared, sg); i++)
		if (prefix_contains(&twin->last.attachment.subnets[i], &sg->source))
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

bool twins_outrank_us(const struct twins *twins, const struct sg *sg)
{
	FOR_EACH_ELIGIBLE(twin, shared, twins)
	{
		const bool they_can = twin->last.attachment.has_routers,
			   we_can = shared->presence.attachment.has_routers;

		if (has_source(shared, sg) &&
		    (they_can == we_can ? is_above_all(&twin->last.highest_rloc,
						       &twins->resolver->identity->rlocs)
					: they_can))
			return true;
	}
	return false;
}

address_list_t twins_rlocs_behind(const struct twins *twins, const struct eid *prefix)
{
	const struct shared_prefix *shared = TABLE_FIND(twins->prefixes, prefix);
	address_list_t rlocs = {};

	if (shared)
		FOR_EACH(twin, &shared->twins)
			if (twin_is_alive(twin) && !twin->is_passed_over)
				ARRAY_APPEND(&rlocs, twin->rloc);
	return rlocs;
}
