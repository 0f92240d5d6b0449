#include "membership/hosts.h"

/* The number is limited because each report walks all the claims of its group. */
#define CLAIMS_PER_GROUP_MAX 512

static void remove_claim(struct member_group *group, uint32_t index)
{
	group->router->claim_count--;
	ARRAY_REMOVE(&group->claims, index);
}

void hosts_clear(struct member_group *group)
{
	group->router->claim_count -= group->claims.count;
	ARRAY_CLEAR(&group->claims);
}

static bool lists(const struct gmp_sources *sources, const struct address *address)
{
	for (uint32_t i = 0; i < sources->count; i++) {
		const struct address listed = gmp_source(sources, i);

		if (address_equal(&listed, address))
			return true;
	}
	return false;
}

/* This returns false if the group or the router has no room for another claim. */
static bool add_claim(struct member_group *group, const struct host_claim *fresh)
{
	FOR_EACH(claim, &group->claims) {
		if (memcmp(claim, fresh, offsetof(struct host_claim, expires)) == 0) {
			claim->expires = fresh->expires;
			return true;
		}
	}
	if (group->claims.count == CLAIMS_PER_GROUP_MAX ||
	    group->router->claim_count >= group->router->settings->max_claims)
		return false;
	group->router->claim_count++;
	ARRAY_APPEND(&group->claims, *fresh);
	return true;
}

void hosts_receive(struct member_group *group, const struct gmp_message *message,
		   const struct gmp_record *record, struct instant now)
{
	const bool any_source = record->type == GMP_IS_EX || record->type == GMP_TO_EX;
	struct host_claim fresh = { .host = message->ip.source,
				    .expires = instant_add(
					    now, router_membership_interval(group->router)) };
	/* An older host keeps silent when another has spoken, and 0.0.0.0 could be anybody. */
	bool known = group->router->settings->fast_leave && message->version == GMP_V3 &&
		     !address_is_unspecified(&fresh.host);

	for (uint32_t i = group->claims.count; i--;) {
		const struct host_claim *claim = &group->claims.items[i];

		if (!instant_before(now, claim->expires) ||
		    (address_equal(&claim->host, &fresh.host) &&
		     (any_source || record->type == GMP_TO_IN ||
		      (record->type == GMP_BLOCK && lists(&record->sources, &claim->source)))))
			remove_claim(group, i);
	}
	if (any_source)
		known = known && add_claim(group, &fresh);
	for (uint32_t i = 0;
	     known && !any_source && record->type != GMP_BLOCK && i < record->sources.count; i++) {
		fresh.source = gmp_source(&record->sources, i);
		known = add_claim(group, &fresh);
	}
	if (!known)
		group->unknown_hosts_until = fresh.expires;
}

bool hosts_are_all_known(const struct member_group *group, struct instant now)
{
	const struct router *router = group->router;

	return router->settings->fast_leave && !instant_before(now, router->all_heard_at) &&
	       !instant_before(now, group->unknown_hosts_until) && router_version(router) == GMP_V3;
}

bool hosts_want(const struct member_group *group, const struct address *source)
{
	FOR_EACH(claim, &group->claims)
		if (address_equal(&claim->source, source))
			return true;
	return false;
}
