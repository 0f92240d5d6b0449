#include "lan/standing.h"

#include "base/log.h"

#define RENEWAL_INTERVAL (2 * SECOND)
#define RENEWAL_INTERVAL_IN_DOUBT (500 * MILLISECOND)
/* We are doubtful once the last acknowledgement is this old. */
#define REGISTERED_TIME (RENEWAL_INTERVAL + SECOND)
/* An acknowledgement or a listing this recent shows that the Map-Server is up. */
#define CONFIRMED_TIME (3 * RENEWAL_INTERVAL_IN_DOUBT)

/* This is what the prefixes of one link have to say. */
struct evidence {
	const struct shared_prefix *named; /* a prefix that has a twin, for the log */
	struct instant oldest; /* the oldest confirmation of a prefix that a twin has registered */
	struct instant newest; /* the newest confirmation of any prefix */
	address_list_t revoked;
	bool is_refused;
	bool has_eligible_twin;
	bool twin_is_doubtful;
	bool twin_is_confirmed;
	bool is_overruled;
};

static bool is_recent(struct instant then, duration_t span, struct instant now)
{
	return instant_before(LONG_AGO, then) && instant_between(then, now) < span;
}

static address_list_t living_rlocs(const struct twins *twins)
{
	address_list_t living = {};

	TABLE_FOR_EACH(shared, twins->prefixes)
		FOR_EACH(twin, &shared->twins)
			if (twin_is_alive(twin) && !address_list_has(&living, &twin->rloc))
				ARRAY_APPEND(&living, twin->rloc);
	return living;
}

/* A prefix that the Map-Server refuses to all of us is no reason to prefer one of us. */
static void weigh_prefix(const struct shared_prefix *shared, const address_list_t *living,
			 struct evidence *evidence)
{
	evidence->newest = instant_later(evidence->newest, shared->confirmed_at);
	FOR_EACH(twin, &shared->twins) {
		evidence->named = shared;
		if (twin->is_revoked)
			ARRAY_APPEND(&evidence->revoked, twin->rloc);
		if (twin->is_listed && address_list_has(living, &twin->rloc)) {
			evidence->oldest = instant_earlier(evidence->oldest, shared->confirmed_at);
			evidence->is_refused |= !shared->lists_us;
		}
	}
}

static bool is_confirmed_within(const struct evidence *evidence, duration_t span,
				struct instant now)
{
	return is_recent(instant_earlier(evidence->oldest, evidence->newest), span, now);
}

/*
 * If each of us is refused another prefix, neither is better. A twin that overrules us may have
 * lost the Map-Server since, and then cannot learn that we are back.
 */
static bool must_pass_over(const struct twin *twin, const struct evidence *evidence,
			   struct instant now)
{
	return twin->has_yielded ||
	       (!evidence->is_refused && address_list_has(&evidence->revoked, &twin->rloc)) ||
	       (twin->last.overrules && !standing_is_good(twin->last.standing) &&
		is_confirmed_within(evidence, REGISTERED_TIME, now));
}

static void weigh_twin(const struct shared_prefix *shared, const struct twin *twin,
		       struct evidence *evidence, struct instant now)
{
	const struct heartbeat *last = &twin->last;

	if (!twin_is_alive(twin) || twin->is_passed_over)
		return;
	evidence->has_eligible_twin = true;
	if (last->kind != HEARTBEAT_PLAIN)
		return;
	/* Release 0.1.0 has no standing, so the Map-Server's answer must speak for it. */
	if (session_is_with_release(&twin->session, now)) {
		evidence->twin_is_confirmed |=
			twin->is_listed && is_recent(shared->answered_at, CONFIRMED_TIME, now);
		return;
	}
	evidence->twin_is_doubtful |= last->standing == TWIN_DOUBTFUL;
	evidence->twin_is_confirmed |= last->standing == TWIN_CONFIRMED;
	evidence->is_overruled |= last->overrules && standing_is_good(last->standing);
}

static enum twin_standing next_standing(struct link_standing *link, const struct evidence *evidence,
					struct instant now)
{
	const bool is_registered = is_confirmed_within(evidence, REGISTERED_TIME, now);

	link->yields_at = !is_registered && evidence->twin_is_confirmed
				  ? instant_earlier(link->yields_at, instant_add(now, YIELD_DELAY))
				  : NEVER;
	if (is_registered)
		return evidence->twin_is_doubtful &&
				       is_confirmed_within(evidence, CONFIRMED_TIME, now)
			       ? TWIN_CONFIRMED
			       : TWIN_REGISTERED;
	if (evidence->has_eligible_twin &&
	    (link->standing == TWIN_YIELDED || evidence->is_overruled ||
	     !instant_before(now, link->yields_at)))
		return TWIN_YIELDED;
	return TWIN_DOUBTFUL;
}

static void log_change(const struct evidence *evidence, enum twin_standing standing)
{
	if (!evidence->named)
		return;
	if (standing == TWIN_YIELDED)
		log_warning(
			"another xTR can register %s and we cannot, so we leave the link to it: check our key, the eid-prefix of our [site], and the way to the Map-Server",
			eid_text(&evidence->named->key).text);
	else
		log_info("we no longer leave the link of %s to another xTR",
			 eid_text(&evidence->named->key).text);
}

static void renew(struct shared_prefix *shared, const struct evidence *evidence, struct instant now)
{
	const enum twin_standing standing = link_standing_of(shared)->standing;
	const bool is_in_question =
		standing == TWIN_DOUBTFUL ? evidence->twin_is_confirmed
					  : standing != TWIN_YIELDED && evidence->twin_is_doubtful;
	const duration_t interval = is_in_question ? RENEWAL_INTERVAL_IN_DOUBT : RENEWAL_INTERVAL;

	/* An acknowledgement comes a little after its renewal, which must not slow the pace. */
	if (is_recent(shared->renewed_at, interval, now) ||
	    is_recent(shared->confirmed_at, interval / 2, now))
		return;
	shared->renewed_at = now;
	shared->home->ops->renew(shared->home, &shared->key, now);
}

static void beat_soon(struct shared_prefix *shared, struct instant now)
{
	timer_start(&twins_identity(shared->home)->world->schedule, &shared->beat_timer, now);
}

static bool review_twins(struct shared_prefix *shared, struct evidence *evidence,
			 struct instant now)
{
	bool changed = false;

	FOR_EACH(twin, &shared->twins) {
		const bool passed_over = must_pass_over(twin, evidence, now);

		changed |= passed_over != twin->is_passed_over;
		twin->is_passed_over = passed_over;
		weigh_twin(shared, twin, evidence, now);
	}
	if (changed)
		beat_soon(shared, now);
	return changed;
}

bool standing_review(struct twins *twins, struct instant now)
{
	address_list_t living = living_rlocs(twins);
	struct evidence by_vif[VIFS_MAX];
	enum twin_standing before[VIFS_MAX];
	bool changed = false;

	for (uint32_t i = 0; i < VIFS_MAX; i++)
		by_vif[i] = (struct evidence){ .oldest = NEVER, .newest = LONG_AGO };
	TABLE_FOR_EACH(shared, twins->prefixes) {
		shared->confirmed_at = instant_later(shared->confirmed_at,
						     twins->ops->confirmed_at(twins, &shared->key));
		weigh_prefix(shared, &living, &by_vif[shared->presence.vif - 1]);
	}
	TABLE_FOR_EACH(shared, twins->prefixes)
		changed |= review_twins(shared, &by_vif[shared->presence.vif - 1], now);
	for (uint32_t i = 0; i < VIFS_MAX; i++) {
		struct link_standing *link = &twins->links[i];

		before[i] = link->standing;
		link->standing = next_standing(link, &by_vif[i], now);
		link->is_refused = by_vif[i].is_refused;
		if ((before[i] == TWIN_YIELDED) != (link->standing == TWIN_YIELDED)) {
			log_change(&by_vif[i], link->standing);
			changed = true;
		}
		ARRAY_CLEAR(&by_vif[i].revoked);
	}
	TABLE_FOR_EACH(shared, twins->prefixes) {
		if (before[shared->presence.vif - 1] != link_standing_of(shared)->standing)
			beat_soon(shared, now);
		if (shared->twins.count)
			renew(shared, &by_vif[shared->presence.vif - 1], now);
	}
	ARRAY_CLEAR(&living);
	return changed;
}
