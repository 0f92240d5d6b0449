#include "lan/roster.h"

#include "base/log.h"

#define LOOKUP_INTERVAL_ALONE MINUTE
#define LOOKUP_INTERVAL_WITH_TWINS (2 * SECOND)
#define LOOKUP_INTERVAL_IN_DOUBT SECOND
#define LOOKUP_BURST 5

/* A revoked twin that starts again within this time is still known, with its addresses on the LAN.
 */
#define REVOKED_MEMORY HOUR

struct twin *roster_find(const struct shared_prefix *shared, const struct address *rloc)
{
	FOR_EACH(twin, &shared->twins)
		if (address_equal(&twin->rloc, rloc))
			return twin;
	return NULL;
}

static void remove_twin(struct shared_prefix *shared, uint32_t index)
{
	struct release_probe *probe = shared->twins.items[index].probe;

	if (probe)
		lookup_cancel(&probe->lookup);
	free(probe);
	ARRAY_REMOVE(&shared->twins, index);
}

static void add_twin(struct shared_prefix *shared, const struct address *rloc, struct instant now)
{
	struct world *world = twins_identity(shared->home)->world;
	struct twin twin = { .rloc = *rloc, .unlisted_since = NEVER, .is_listed = true };

	session_init(&twin.session, world);
	ARRAY_APPEND(&shared->twins, twin);
	timer_start(&world->schedule, &shared->beat_timer, now);
}

/* An answer about a longer prefix inside ours names the xTRs of another site. */
static bool lists(const struct shared_prefix *shared, const struct record *answer,
		  const struct address *address)
{
	for (uint32_t i = 0; i < answer->rloc_count; i++)
		if (address_equal(&answer->rlocs[i].address, address))
			return prefix_covers(&answer->eid.prefix, &shared->key.prefix);
	return false;
}

/* An answer that lacks us too says nothing against another xTR. */
static bool stays_unlisted(const struct shared_prefix *shared, struct instant *since,
			   struct instant now)
{
	*since = shared->lists_us ? instant_earlier(*since, now) : NEVER;
	return !instant_before(instant_add(now, -YIELD_DELAY), *since);
}

static void judge_twin(const struct shared_prefix *shared, struct twin *twin, struct instant now)
{
	if (twin->is_listed) {
		twin->unlisted_since = NEVER;
		twin->is_revoked = false;
	} else if (!twin->is_revoked && stays_unlisted(shared, &twin->unlisted_since, now)) {
		twin->is_revoked = true;
		log_warning(
			"the Map-Server no longer lists xTR %s for %s, so we ignore its claims: stop that xTR, or mend its key",
			address_text(&twin->rloc).text, eid_text(&shared->key).text);
	}
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct shared_prefix *shared = container_of(lookup, struct shared_prefix, lookup);
	const struct identity *identity = twins_identity(shared->home);

	shared->answered_at = now;
	shared->lists_us = false;
	FOR_EACH(rloc, &identity->rlocs)
		shared->lists_us |= lists(shared, answer, rloc);
	for (uint32_t i = shared->twins.count; i--;) {
		struct twin *twin = &shared->twins.items[i];

		twin->is_listed = lists(shared, answer, &twin->rloc);
		if (twin->is_listed || twin_is_alive(twin) ||
		    (twin->is_revoked && instant_between(twin->heard_at, now) < REVOKED_MEMORY))
			judge_twin(shared, twin, now);
		else
			remove_twin(shared, i);
	}
	for (const struct rloc *rloc = answer->rlocs; rloc < answer->rlocs + answer->rloc_count;
	     rloc++)
		if (!address_list_has(&identity->rlocs, &rloc->address) &&
		    !roster_find(shared, &rloc->address) && shared->twins.count < TWINS_MAX &&
		    prefix_covers(&answer->eid.prefix, &shared->key.prefix))
			add_twin(shared, &rloc->address, now);
	for (uint32_t i = shared->outsiders.count; i--;) {
		struct outsider *outsider = &shared->outsiders.items[i];

		if (roster_find(shared, &outsider->rloc))
			ARRAY_REMOVE(&shared->outsiders, i);
		else
			outsider->is_revoked |=
				stays_unlisted(shared, &outsider->unlisted_since, now);
	}
	if (shared->asks_again)
		timer_start(&identity->world->schedule, &shared->lookup_timer, now);
	timer_start(&identity->world->schedule, &shared->home->review_timer, now);
}

/* This says whether we hear an xTR that the last answer lacks. */
static bool hears_unlisted(const struct shared_prefix *shared, bool counts_revoked)
{
	FOR_EACH(twin, &shared->twins)
		if (twin_is_alive(twin) && !twin->is_listed &&
		    (counts_revoked || !twin->is_revoked))
			return true;
	FOR_EACH(outsider, &shared->outsiders)
		if (counts_revoked || !outsider->is_revoked)
			return true;
	return false;
}

/*
 * An xTR that one Map-Server lacks may be registered with another, so each is then asked in turn.
 * NULL leaves the choice to the resolver.
 */
static const struct server_settings *choose_server(struct shared_prefix *shared)
{
	const struct xtr_settings *settings = twins_identity(shared->home)->settings;

	if (settings->servers.count < 2 || !settings->servers_resolve ||
	    !hears_unlisted(shared, true))
		return NULL;
	for (uint32_t i = 0; i < settings->servers.count; i++) {
		const struct server_settings *server =
			&settings->servers.items[shared->server_turn++ % settings->servers.count];

		if (server->address.family && server_serves(server, &shared->key))
			return server;
	}
	return NULL;
}

void roster_look_up(struct shared_prefix *shared, struct instant now)
{
	struct world *world = twins_identity(shared->home)->world;

	timer_start(&world->schedule, &shared->lookup_timer,
		    instant_add(now, world_jitter(world, LOOKUP_INTERVAL_ALONE)));
	shared->asked_at = now;
	/* A server that has not answered loses its turn. */
	if (shared->lookup.server.family)
		lookup_cancel(&shared->lookup);
	shared->asks_again = shared->lookup.resolver;
	if (!shared->asks_again)
		lookup_start(shared->home->resolver, &shared->lookup, &shared->key,
			     choose_server(shared), on_answer, now);
}

static duration_t lookup_interval(const struct shared_prefix *shared)
{
	const uint32_t servers = twins_identity(shared->home)->settings->servers.count;

	/* Every server must have had its turn before YIELD_DELAY is over. */
	if (hears_unlisted(shared, false))
		return MIN(LOOKUP_INTERVAL_IN_DOUBT, YIELD_DELAY / (servers + 2));
	FOR_EACH(twin, &shared->twins)
		if (twin_is_alive(twin))
			return link_standing_of(shared)->standing == TWIN_DOUBTFUL
				       ? LOOKUP_INTERVAL_IN_DOUBT
				       : LOOKUP_INTERVAL_WITH_TWINS;
	return LOOKUP_INTERVAL_ALONE;
}

void roster_poll(struct shared_prefix *shared, struct instant now)
{
	const duration_t holdtime = twins_identity(shared->home)->settings->twin_holdtime;

	for (uint32_t i = shared->outsiders.count; i--;)
		if (instant_between(shared->outsiders.items[i].heard_at, now) > holdtime)
			ARRAY_REMOVE(&shared->outsiders, i);
	/* An outage is no time in which the others could have registered. */
	if (instant_between(shared->answered_at, now) >= YIELD_DELAY - LOOKUP_INTERVAL_IN_DOUBT) {
		FOR_EACH(twin, &shared->twins)
			twin->unlisted_since = NEVER;
		FOR_EACH(outsider, &shared->outsiders)
			outsider->unlisted_since = NEVER;
	}
	if (!instant_before(now, instant_add(shared->asked_at, lookup_interval(shared))))
		roster_look_up(shared, now);
}

/* Anyone can send a heartbeat, so it must not turn us against a twin behind another prefix. */
static bool is_a_twin_anywhere(const struct twins *twins, const struct address *rloc)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (roster_find(shared, rloc))
			return true;
	return false;
}

struct outsider *roster_note_outsider(struct shared_prefix *shared, const struct address *rloc,
				      struct instant now)
{
	if (rate_allows(&shared->lookups, SECOND, LOOKUP_BURST, now))
		roster_look_up(shared, now);
	if (is_a_twin_anywhere(shared->home, rloc))
		return NULL;
	FOR_EACH(outsider, &shared->outsiders)
		if (address_equal(&outsider->rloc, rloc)) {
			outsider->heard_at = now;
			return outsider;
		}
	if (shared->outsiders.count == OUTSIDERS_MAX)
		return NULL;
	ARRAY_APPEND(&shared->outsiders,
		     (struct outsider){ .rloc = *rloc, .heard_at = now, .unlisted_since = NEVER });
	return &shared->outsiders.items[shared->outsiders.count - 1];
}

static void on_lookup_due(struct timer *timer, struct instant now)
{
	roster_look_up(container_of(timer, struct shared_prefix, lookup_timer), now);
}

void roster_init(struct shared_prefix *shared, struct instant now)
{
	shared->lookup_timer.fire = on_lookup_due;
	timer_start(&twins_identity(shared->home)->world->schedule, &shared->lookup_timer, now);
}

void roster_clear(struct shared_prefix *shared)
{
	lookup_cancel(&shared->lookup);
	timer_stop(&twins_identity(shared->home)->world->schedule, &shared->lookup_timer);
	while (shared->twins.count)
		remove_twin(shared, shared->twins.count - 1);
	ARRAY_CLEAR(&shared->twins);
	ARRAY_CLEAR(&shared->outsiders);
}
