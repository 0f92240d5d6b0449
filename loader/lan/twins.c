#include "lan/twins.h"

#include "base/log.h"
#include "lan/beats.h"
#include "lan/roster.h"
#include "lan/standing.h"

#define BEATS_PER_HOLDTIME 4
#define REVIEW_INTERVAL (250 * MILLISECOND)

/* A twin's real challenge must get its answer even among many forged ones. */
#define ANSWER_RATE 1000
#define OUTSIDER_ANSWER_RATE 5

/* An answer to the release probe counts for this many holdtimes, and is renewed after the first. */
#define RELEASE_HOLDTIMES 3

static struct schedule *schedule_of(const struct twins *twins)
{
	return &twins_identity(twins)->world->schedule;
}

static duration_t holdtime_of(const struct shared_prefix *shared)
{
	return twins_identity(shared->home)->settings->twin_holdtime;
}

static void on_review_due(struct timer *timer, struct instant now)
{
	struct twins *twins = container_of(timer, struct twins, review_timer);

	if (standing_review(twins, now))
		twins->ops->changed(twins, NULL, now);
	TABLE_FOR_EACH(shared, twins->prefixes) {
		if (!shared->twins.count && !shared->outsiders.count)
			continue;
		roster_poll(shared, now);
		timer_start(schedule_of(twins), timer, instant_add(now, REVIEW_INTERVAL));
	}
}

static void note_death(const struct shared_prefix *shared, struct twin *twin, struct instant now)
{
	if (!twin_is_alive(twin))
		return;
	twin->alive_until = LONG_AGO;
	log_info("xTR %s no longer serves %s", address_text(&twin->rloc).text,
		 eid_text(&shared->key).text);
	standing_review(shared->home, now);
	shared->home->ops->changed(shared->home, twin, now);
}

static void on_beat_due(struct timer *timer, struct instant now)
{
	struct shared_prefix *shared = container_of(timer, struct shared_prefix, beat_timer);
	struct instant next = shared->twins.count
				      ? instant_add(now, holdtime_of(shared) / BEATS_PER_HOLDTIME)
				      : NEVER;

	FOR_EACH(twin, &shared->twins) {
		if (instant_before(now, twin->alive_until))
			next = instant_earlier(next, twin->alive_until);
		else
			note_death(shared, twin, now);
	}
	beat_all(shared, HEARTBEAT_PLAIN);
	timer_start(schedule_of(shared->home), timer, next);
}

static void discard(struct shared_prefix *shared)
{
	beat_all(shared, HEARTBEAT_GOODBYE);
	roster_clear(shared);
	timer_stop(schedule_of(shared->home), &shared->beat_timer);
	TABLE_REMOVE(shared->home->prefixes, shared);
	free(shared);
}

bool twins_set_presence(struct twins *twins, const presence_list_t *presence, struct instant now)
{
	struct world *world = twins_identity(twins)->world;
	bool changed = false;

	twins->run = twins->run ?: world->random(world);
	TABLE_FOR_EACH(shared, twins->prefixes)
		shared->stale = true;
	FOR_EACH(fresh, presence) {
		struct shared_prefix *shared = TABLE_FIND(twins->prefixes, &fresh->prefix);

		if (!shared) {
			shared = NEW(struct shared_prefix);
			*shared = (struct shared_prefix){ .key = fresh->prefix,
							  .home = twins,
							  .beat_timer.fire = on_beat_due };
			TABLE_ADD(twins->prefixes, shared);
			roster_init(shared, now);
		}
		if (!fresh->up)
			beat_all(shared, HEARTBEAT_GOODBYE);
		if (memcmp(&shared->presence, fresh, sizeof(*fresh)) != 0) {
			timer_start(&world->schedule, &shared->beat_timer, now);
			changed = true;
		}
		shared->presence = *fresh;
		shared->stale = false;
	}
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (shared->stale)
			discard(shared);
	/* With no prefix left, this only forgets that we have yielded. */
	if (!twins->prefixes) {
		timer_stop(&world->schedule, &twins->review_timer);
		changed |= standing_review(twins, now);
	}
	return changed;
}

void twins_announce_restart(const struct twins *twins)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		beat_all(shared, HEARTBEAT_RESTART);
}

void twins_look_again(struct twins *twins, struct instant now)
{
	TABLE_FOR_EACH(shared, twins->prefixes)
		roster_look_up(shared, now);
}

static bool says_the_same(const struct heartbeat *first, const struct heartbeat *second)
{
	return memcmp(&first->attachment, &second->attachment, sizeof(first->attachment)) == 0 &&
	       address_equal(&first->highest_rloc, &second->highest_rloc) &&
	       first->overrules == second->overrules;
}

static void accept_heartbeat(struct shared_prefix *shared, struct twin *twin,
			     const struct heartbeat *heard, struct instant now)
{
	const duration_t holdtime = holdtime_of(shared);
	const bool is_new = !twin_is_alive(twin) || twin->last.run != heard->run;
	const bool has_new_standing = twin->last.standing != heard->standing;
	bool changed = is_new || !says_the_same(&twin->last, heard);

	if (heard->kind == HEARTBEAT_GOODBYE) {
		note_death(shared, twin, now);
		return;
	}
	if (!twin_is_alive(twin))
		log_info("xTR %s serves %s too", address_text(&twin->rloc).text,
			 eid_text(&shared->key).text);
	if (heard->standing == TWIN_YIELDED && !twin->has_yielded)
		log_warning(
			"xTR %s cannot register %s, and leaves the link to its twins: see its log",
			address_text(&twin->rloc).text, eid_text(&shared->key).text);
	/* A twin that restarts is doubtful at first, which must not bring it back. */
	if (heard->standing != TWIN_DOUBTFUL || session_is_with_release(&twin->session, now))
		twin->has_yielded = heard->standing == TWIN_YIELDED;
	twin->last = *heard;
	twin->heard_at = now;
	twin->alive_until =
		instant_add(now, heard->kind == HEARTBEAT_RESTART ? MAX(holdtime, TWIN_RESTART_TIME)
								  : holdtime);
	if (changed || has_new_standing)
		changed |= standing_review(shared->home, now);
	if (is_new)
		beat_one(shared, twin);
	if (changed)
		shared->home->ops->changed(shared->home, NULL, now);
}

static void refuse(const struct shared_prefix *shared, const struct twin *twin, const char *fault,
		   struct instant now)
{
	world_complain(
		twins_identity(shared->home)->world, COUNTER_HEARTBEAT_REFUSED, now,
		"a heartbeat in the name of xTR %s %s: if this goes on, look for a machine that sends from that address",
		address_text(&twin->rloc).text, fault);
}

static void answer(const struct shared_prefix *shared, struct twin *twin,
		   const struct heartbeat *heard, uint64_t challenge, struct instant now)
{
	if (heard->kind == HEARTBEAT_PLAIN &&
	    rate_allows(&twin->session.answers, SECOND / ANSWER_RATE, ANSWER_RATE / 10, now))
		beat_in_answer(shared, twin, challenge);
}

static void receive_sealed(struct shared_prefix *shared, struct twin *twin,
			   const struct message *message, const struct heartbeat *heard,
			   struct instant now)
{
	static const char *const faults[] = {
		[SESSION_UNPROVEN] = "is forged or old",
		[SESSION_REPLAYED] = "has come before, or was overtaken",
		[SESSION_KEYLESS] = "lacks the key that we have shared so far",
	};
	const enum session_verdict verdict =
		session_receive(&twin->session, twins_identity(shared->home), message, heard, now);

	if (verdict == SESSION_ACCEPTED) {
		if (twin->probe)
			lookup_cancel(&twin->probe->lookup);
		accept_heartbeat(shared, twin, heard, now);
		return;
	}
	/* The twin's answer to a forgery in our name fails here, and that is not the twin's fault.
	 */
	if (heard->seal.is_answer)
		return;
	if (verdict != SESSION_OPENING)
		refuse(shared, twin, faults[verdict], now);
	answer(shared, twin, heard, heard->seal.challenge, now);
}

static void on_release_shown(struct lookup *lookup, UNUSED const struct record *record,
			     struct instant now)
{
	struct release_probe *probe = container_of(lookup, struct release_probe, lookup);
	struct twin *twin = roster_find(probe->shared, &probe->rloc);
	const bool was_known = session_is_with_release(&twin->session, now);

	twin->session.released_until =
		instant_add(now, RELEASE_HOLDTIMES * holdtime_of(probe->shared));
	if (!was_known)
		accept_heartbeat(probe->shared, twin, &probe->held, now);
}

static void probe_for_release(struct shared_prefix *shared, struct twin *twin,
			      const struct heartbeat *heard, struct instant now)
{
	struct release_probe *probe = twin->probe ?: NEW(struct release_probe);

	twin->probe = probe;
	probe->shared = shared;
	probe->rloc = twin->rloc;
	probe->held = *heard;
	if (!rate_allows(&probe->pace, holdtime_of(shared) / 2, 1, now))
		return;
	if (!probe->lookup.resolver)
		probe->overdue_at = instant_add(now, holdtime_of(shared) / BEATS_PER_HOLDTIME);
	lookup_cancel(&probe->lookup);
	lookup_send(shared->home->resolver, &probe->lookup,
		    &(struct lookup){ .eid = EID_OF_RELEASE_PROBE,
				      .server = twin->rloc,
				      .kind = LOOKUP_PROBE,
				      .answered = on_release_shown },
		    now);
}

/* Anyone can leave the trailer out, so the twin itself must show that it runs release 0.1.0. */
static void receive_bare(struct shared_prefix *shared, struct twin *twin,
			 const struct heartbeat *heard, struct instant now)
{
	const struct twin_session *session = &twin->session;
	const bool is_guarded = instant_before(now, session->proven_until);
	const bool is_unanswered = twin->probe && twin->probe->lookup.resolver &&
				   !instant_before(now, twin->probe->overdue_at);

	if (!is_guarded &&
	    !session_is_with_release(
		    session, instant_add(now, (RELEASE_HOLDTIMES - 1) * holdtime_of(shared))))
		probe_for_release(shared, twin, heard, now);
	if (session_is_with_release(session, now)) {
		accept_heartbeat(shared, twin, heard, now);
		return;
	}
	if (is_guarded ? twin->last.kind != HEARTBEAT_RESTART : is_unanswered)
		refuse(shared, twin, "has no proof", now);
	/* A twin that was rolled back must hear us before it takes over. */
	if (heard->run != twin->last.run)
		answer(shared, twin, heard, session->their_challenge, now);
}

static void receive_from_outsider(struct shared_prefix *shared, const struct address *sender,
				  const struct heartbeat *heard, struct instant now)
{
	const struct link_standing *link = link_standing_of(shared);
	struct outsider *outsider = roster_note_outsider(shared, sender, now);

	if (!outsider)
		return;
	timer_hasten(schedule_of(shared->home), &shared->home->review_timer,
		     instant_add(now, REVIEW_INTERVAL));
	if (outsider->is_revoked && !heard->seal.is_answer && !link->is_refused &&
	    link->standing != TWIN_YIELDED &&
	    rate_allows(&outsider->answers, SECOND / OUTSIDER_ANSWER_RATE, OUTSIDER_ANSWER_RATE,
			now))
		beat_outsider(shared, sender, heard, heard->seal.challenge);
}

void twins_receive(struct twins *twins, const struct message *message, const struct address *sender,
		   struct instant now)
{
	const struct address ours = identity_path(twins_identity(twins), sender, 0).local;
	struct heartbeat heard;
	struct shared_prefix *shared = heartbeat_decode(message, &heard)
					       ? TABLE_FIND(twins->prefixes, &heard.prefix)
					       : NULL;
	struct twin *twin = shared ? roster_find(shared, sender) : NULL;

	/*
	 * A twin sends to all our RLOCs, but has a session only with the one from which we send.
	 * This also keeps our own heartbeats from being sent back to us.
	 */
	if (!shared ||
	    (heard.seal.destination.family && !address_equal(&heard.seal.destination, &ours)))
		return;
	if (!twin)
		receive_from_outsider(shared, sender, &heard, now);
	else if (heard.seal.destination.family)
		receive_sealed(shared, twin, message, &heard, now);
	else
		receive_bare(shared, twin, &heard, now);
}

void twins_init(struct twins *twins, struct resolver *resolver, const struct twins_ops *ops)
{
	*twins = (struct twins){ .resolver = resolver,
				 .ops = ops,
				 .review_timer.fire = on_review_due };
	for (uint32_t i = 0; i < VIFS_MAX; i++)
		twins->links[i].yields_at = NEVER;
}
