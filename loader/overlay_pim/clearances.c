#include "overlay_pim/clearances.h"

/* A lookup that finds a known node costs nothing, so these rates limit only strangers. */
#define LOOKUP_INTERVAL (SECOND / 100)
#define LOOKUP_BURST 1024
#define SENDER_INTERVAL (SECOND / 10)
#define SENDER_BURST 256
/* A node that is refused may be about to register. */
#define REFUSAL_LIFETIME SECOND

static void discard(struct clearance *clearance)
{
	struct joiner *joiner = clearance->joiner;
	struct clearances *clearances = joiner->home;

	inquiry_cancel(clearance->inquiry);
	timer_stop(&clearances->xtr->identity.world->schedule, &clearance->timer);
	LIST_REMOVE(clearance, link);
	free(clearance);
	clearances->count--;
	if (!LIST_EMPTY(&joiner->clearances))
		return;
	TABLE_REMOVE(clearances->joiners, joiner);
	free(joiner);
}

void clearances_clear(struct clearances *clearances)
{
	struct clearance *clearance, *next;

	TABLE_FOR_EACH(joiner, clearances->joiners)
		LIST_FOREACH_SAFE(clearance, &joiner->clearances, link, next)
			discard(clearance);
}

static struct clearance *find(const struct joiner *joiner, const struct address *group)
{
	struct clearance *clearance;

	if (joiner)
		LIST_FOREACH(clearance, &joiner->clearances, link)
			if (prefix_contains(&clearance->groups, group))
				return clearance;
	return NULL;
}

enum clearance_verdict clearances_peek(const struct clearances *clearances,
				       const struct address *node, const struct sg *sg)
{
	const struct clearance *clearance =
		find(TABLE_FIND(clearances->joiners,
				&(struct joiner_key){ .instance = sg->instance, .address = *node }),
		     &sg->group);

	return clearance ? clearance->verdict : CLEARANCE_PENDING;
}

static enum clearance_verdict verdict_of(const struct record *record)
{
	if (!record_vouches(record))
		return CLEARANCE_CANNOT_TELL;
	if (record->rloc_count)
		return CLEARANCE_ALLOWED;
	return record->action == ACTION_DENIED ? CLEARANCE_FORBIDDEN : CLEARANCE_UNKNOWN_NODE;
}

static void review_after(struct clearance *clearance, duration_t span, struct instant now)
{
	struct world *world = clearance->joiner->home->xtr->identity.world;

	timer_start(&world->schedule, &clearance->timer,
		    instant_add(now, world_jitter(world, span)));
}

/* Neither silence, nor a server that has just lost its state, takes a verdict back. */
static bool keeps_its_verdict(struct clearance *clearance, struct instant now)
{
	if (clearance->verdict <= CLEARANCE_UNANSWERED)
		return false;
	/* The node may be known only to a server that is silent. */
	if (clearance->best == CLEARANCE_UNANSWERED ||
	    (clearance->best == CLEARANCE_UNKNOWN_NODE && clearance->verdict == CLEARANCE_ALLOWED &&
	     !clearance->voucher_has_answered))
		return true;
	if (clearance->best != CLEARANCE_UNKNOWN_NODE || clearance->verdict != CLEARANCE_ALLOWED) {
		clearance->doubted_since = NEVER;
		return false;
	}
	clearance->doubted_since = instant_earlier(clearance->doubted_since, now);
	return instant_between(clearance->doubted_since, now) <
	       denial_time(clearance->joiner->home->xtr->identity.settings);
}

static void settle(struct clearance *clearance, struct instant now)
{
	struct clearances *clearances = clearance->joiner->home;
	const uint32_t instance = clearance->joiner->key.instance;
	const enum clearance_verdict before = clearance->verdict;
	const struct prefix groups_before = clearance->groups;
	bool is_sure, is_revoked;

	if (!keeps_its_verdict(clearance, now)) {
		clearance->verdict = clearance->best;
		clearance->groups = clearance->best_groups;
	}
	is_sure = verdict_admits(clearance->verdict, instance) &&
		  clearance->verdict != CLEARANCE_UNANSWERED &&
		  !instant_before(clearance->doubted_since, NEVER);
	review_after(clearance,
		     is_sure ? clearances->xtr->identity.settings->sender_refresh
			     : REFUSAL_LIFETIME,
		     now);
	if (clearance->verdict == CLEARANCE_CANNOT_TELL && instance && !clearances->has_warned) {
		log_warning(
			"the Map-Server cannot say which tenant an ETR belongs to, so every ETR in accept-from of [overlay-pim] may join in every instance: upgrade the server, or use accept-joins-from in [instance] instead");
		clearances->has_warned = true;
	}
	is_revoked = clearances->has_joins(clearances, &clearance->joiner->key.address) &&
		     (!verdict_admits(clearance->verdict, instance) ||
		      !prefix_covers(&clearance->groups, &groups_before));
	if (clearance->verdict != before || !prefix_equal(&clearance->groups, &groups_before))
		clearances->changed(clearances, is_revoked, now);
}

/* In instance 0 most joiners are admitted anyway, so a slow server must not hold them up. */
static void on_answer(struct inquiry *inquiry, const struct inquiry_answer *answer,
		      struct instant now)
{
	struct clearance *clearance = inquiry->owner;
	struct joiner *joiner = clearance->joiner;
	const enum clearance_verdict verdict =
		answer ? verdict_of(answer->record) : CLEARANCE_UNANSWERED;
	const bool is_over = !answer || answer->is_last;

	if (answer && verdict > clearance->best)
		clearance->best_groups = record_vouches(answer->record)
						 ? answer->record->eid.group
						 : eid_of_all_streams(answer->asked).group;
	if (verdict == CLEARANCE_ALLOWED)
		clearance->voucher = answer->server;
	clearance->voucher_has_answered |=
		answer && (answer->is_last || address_equal(&answer->server, &clearance->voucher));
	if (verdict == CLEARANCE_ALLOWED && clearance->verdict == CLEARANCE_PENDING) {
		rate_refund(&joiner->home->lookups, LOOKUP_INTERVAL);
		rate_refund(clearance->charged, SENDER_INTERVAL);
	}
	clearance->best = MAX(clearance->best, verdict);
	if (is_over)
		clearance->inquiry = NULL;
	if (is_over || verdict == CLEARANCE_ALLOWED ||
	    (!joiner->key.instance && clearance->verdict == CLEARANCE_PENDING))
		settle(clearance, now);
}

/* Until a server has answered us, we do not know whether it would understand the question. */
static void inquire(struct clearance *clearance, struct instant now)
{
	const struct joiner *joiner = clearance->joiner;
	struct xtr *xtr = joiner->home->xtr;
	const struct eid group = eid_of_sg(
		&(struct sg){ .instance = joiner->key.instance, .group = clearance->wanted });

	clearance->best = CLEARANCE_UNANSWERED;
	clearance->best_groups = clearance->groups;
	clearance->voucher_has_answered = false;
	inquiry_cancel(clearance->inquiry);
	clearance->inquiry = NULL;
	if (xtr_has_answering_server(xtr)) {
		clearance->inquiry = inquiry_about_joiner(
			&xtr->resolver, &group, &joiner->key.address, on_answer, clearance, now);
		return;
	}
	clearance->verdict = MAX(clearance->verdict, CLEARANCE_UNANSWERED);
	review_after(clearance, REFUSAL_LIFETIME, now);
}

static void review(struct timer *timer, struct instant now)
{
	struct clearance *clearance = container_of(timer, struct clearance, timer);
	const struct joiner *joiner = clearance->joiner;
	const bool is_needed = clearance->verdict == CLEARANCE_UNANSWERED ||
			       verdict_admits(clearance->verdict, joiner->key.instance);

	if (is_needed && joiner->home->has_joins(joiner->home, &joiner->key.address))
		inquire(clearance, now);
	else
		discard(clearance);
}

/* One answer may cover many groups, so a node has one lookup at a time. */
static bool is_being_asked_about(const struct joiner *joiner)
{
	return joiner && LIST_FIRST(&joiner->clearances)->verdict == CLEARANCE_PENDING;
}

bool clearances_ask(struct clearances *clearances, const struct address *node, const struct sg *sg,
		    const struct address *sender, struct instant now)
{
	const struct joiner_key key = { .instance = sg->instance, .address = *node };
	struct joiner *joiner = TABLE_FIND(clearances->joiners, &key);
	struct clearance *clearance = find(joiner, &sg->group);
	struct rate_limit *charged =
		&clearances->lookups_by_sender[hash_bytes(sender, sizeof(*sender)) %
					       LENGTH_OF(clearances->lookups_by_sender)];

	if (clearance || is_being_asked_about(joiner))
		return true;
	if (clearances->count >= CLEARANCES_MAX ||
	    !rate_allows(charged, SENDER_INTERVAL, SENDER_BURST, now) ||
	    !rate_allows(&clearances->lookups, LOOKUP_INTERVAL, LOOKUP_BURST, now))
		return false;
	if (!joiner) {
		joiner = NEW(struct joiner);
		*joiner = (struct joiner){ .key = key, .home = clearances };
		TABLE_ADD(clearances->joiners, joiner);
	}
	clearance = NEW(struct clearance);
	*clearance = (struct clearance){
		.joiner = joiner,
		.groups = xtr_has_answering_server(clearances->xtr)
				  ? prefix_of_host(&sg->group)
				  : eid_of_all_streams(&(struct eid){ .group.address = sg->group })
					    .group,
		.wanted = sg->group,
		.charged = charged,
		.timer.fire = review,
		.doubted_since = NEVER
	};
	LIST_INSERT_HEAD(&joiner->clearances, clearance, link);
	clearances->count++;
	inquire(clearance, now);
	return true;
}
