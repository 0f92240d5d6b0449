#include "etr/permits.h"

/* A node that hears from very many senders asks for about so many permits a second. */
#define REFRESH_RATE 4
#define ADOPTION_SPACING (10 * MILLISECOND)

/* A holder is an RLOC with its permits, which are few for nearly every RLOC. */
struct permit_holder {
	struct address key;
	UT_hash_handle hh;
	ARRAY(const struct permit *) permits;
};

static const struct identity *identity_of(const struct permits *permits)
{
	return permits->resolver->identity;
}

static void publish(const struct permits *permits, const struct permit_key *key, bool is_granted)
{
	struct xtr_journal *journal = permits->forwarding->journal;

	if (permits->observer)
		permits->observer->set_permit(permits->observer, key, is_granted);
	if (journal)
		journal->permit_changed(journal, key);
}

static void discard(struct permit *permit)
{
	struct permits *permits = permit->home;
	struct permit_holder *holder = TABLE_FIND(permits->holders, &permit->key.rloc);
	uint32_t index = 0;

	while (holder && holder->permits.items[index] != permit)
		index++;
	if (holder)
		ARRAY_REMOVE(&holder->permits, index);
	if (holder && !holder->permits.count) {
		TABLE_REMOVE(permits->holders, holder);
		ARRAY_CLEAR(&holder->permits);
		free(holder);
	}
	inquiry_cancel(permit->inquiry);
	timer_stop(&identity_of(permits)->world->schedule, &permit->timer);
	TABLE_REMOVE(permits->table, permit);
	publish(permits, &permit->key, false);
	free(permit);
}

void permits_clear(struct permits *permits)
{
	TABLE_FOR_EACH(permit, permits->table)
		discard(permit);
}

bool permits_has_holder(const struct permits *permits, const struct address *rloc)
{
	return TABLE_FIND(permits->holders, rloc);
}

static bool covers(const struct permit_key *permit, const struct sg *flow)
{
	const struct eid *eid = &permit->eid;

	if (eid->instance != flow->instance)
		return false;
	if (!eid_is_multicast(eid))
		return prefix_contains(&eid->prefix, &flow->source) ||
		       (permit->basis == PERMIT_REGISTERED &&
			address_equal(&permit->rloc, &flow->source));
	return prefix_contains(&eid->prefix, &flow->source) &&
	       address_is_routable_group(&flow->group) &&
	       prefix_contains(&eid->group, &flow->group);
}

bool permits_allow(const struct permits *permits, const struct address *rloc, const struct sg *flow)
{
	const struct permit_holder *holder = TABLE_FIND(permits->holders, rloc);

	if (holder)
		FOR_EACH(permit, &holder->permits)
			if (covers(&(*permit)->key, flow))
				return true;
	return false;
}

static void review_after(struct permit *permit, duration_t span, struct instant now)
{
	timer_start(&identity_of(permit->home)->world->schedule, &permit->timer,
		    instant_add(now, span));
}

static duration_t refresh_interval(const struct permits *permits)
{
	const struct identity *identity = identity_of(permits);

	return world_jitter(identity->world,
			    MAX(identity->settings->sender_refresh,
				HASH_COUNT(permits->holders) * SECOND / REFRESH_RATE));
}

static struct instant last_activity(const struct permit *permit)
{
	struct sender_observer *observer = permit->home->observer;

	return instant_later(permit->last_active,
			     observer ? observer->last_use(observer, &permit->key) : LONG_AGO);
}

static timer_fn review;

/* The result is NULL if we want no permits, or the table has no room for this RLOC. */
static struct permit *obtain(struct permits *permits, const struct permit_key *key,
			     const struct eid *wanted, struct instant now)
{
	const struct identity *identity = identity_of(permits);
	const uint32_t limit = PERMITS_PER_EID * identity->settings->max_eids;
	struct permit_holder *holder = TABLE_FIND(permits->holders, &key->rloc);
	struct permit *permit = TABLE_FIND(permits->table, key);

	if (permit || !identity->settings->accepts_registered)
		return permit;
	/* No RLOC may have more than is left for all the others. */
	if (HASH_COUNT(permits->table) + (holder ? holder->permits.count : 0) >= limit) {
		world_complain(
			identity->world, COUNTER_SENDER_LIMIT, now,
			"no room to accept %s as a sender of %s, beside its %u other prefixes: raise max-eids in [xtr]",
			address_text(&key->rloc).text, eid_text(&key->eid).text,
			holder ? holder->permits.count : 0);
		return NULL;
	}
	if (!holder) {
		holder = NEW(struct permit_holder);
		holder->key = key->rloc;
		TABLE_ADD(permits->holders, holder);
	}
	permit = NEW(struct permit);
	*permit = (struct permit){ .key = *key,
				   .home = permits,
				   .timer.fire = review,
				   .wanted = *wanted,
				   .doubted_since = NEVER };
	TABLE_ADD(permits->table, permit);
	ARRAY_APPEND(&holder->permits, permit);
	log_event("sender", "%s may send for %s", address_text(&key->rloc).text,
		  eid_text(&key->eid).text);
	publish(permits, key, true);
	return permit;
}

static void confirm(struct permit *permit, struct instant active_at, struct instant now)
{
	if (!permit)
		return;
	permit->last_active = instant_later(permit->last_active, active_at);
	permit->confirmed = now;
	permit->doubted_since = NEVER;
	review_after(permit, refresh_interval(permit->home), now);
}

bool permits_lack_family(const struct permits *permits, const struct record *record,
			 const struct address *rloc)
{
	const address_list_t *own = &identity_of(permits)->rlocs;

	for (uint32_t i = 0; i < record->rloc_count; i++)
		if (record->rlocs[i].address.family == rloc->family)
			return false;
	return !eid_is_multicast(&record->eid) && record->rloc_count && own->count &&
	       own->items->family == rloc->family;
}

bool permits_presume(struct permits *permits, const struct permit_key *key,
		     const struct eid *wanted, struct instant now)
{
	struct permit *permit =
		HASH_COUNT(permits->table) < identity_of(permits)->settings->max_eids
			? obtain(permits, key, wanted, now)
			: NULL;

	confirm(permit, now, now);
	return permit;
}

void permits_adopt(struct permits *permits, const struct permit_key *key, const struct eid *wanted,
		   struct instant now)
{
	struct permit *permit = obtain(permits, key, wanted, now);

	permits->last_adoption =
		instant_add(instant_later(permits->last_adoption, now), ADOPTION_SPACING);
	confirm(permit, now, now);
	if (permit)
		review_after(permit, SECOND, permits->last_adoption);
}

/*
 * An ordinary list names the RTRs of one stream. Such an RTR gets a permit for all streams, or it
 * would need as many permits as it has streams.
 */
static struct eid scope_of(const struct record *record)
{
	return eid_is_multicast(&record->eid) && !record_vouches(record)
		       ? eid_of_all_streams(&record->eid)
		       : record->eid;
}

/* A spare RLOC stays for as long as any RLOC of the same answer is in use. */
static address_list_t learn(struct permits *permits, const struct inquiry_answer *answer,
			    struct instant active_at, struct instant now)
{
	const struct record *record = answer->record;
	struct permit_key key = { .eid = scope_of(record) };
	address_list_t rlocs = {};

	for (const struct rloc *rloc = record->rlocs; rloc < record->rlocs + record->rloc_count;
	     rloc++) {
		const struct permit *permit;

		if (!address_is_unicast(&rloc->address) ||
		    (eid_is_multicast(&key.eid) && !rloc_is_rtr(rloc)))
			continue;
		key.rloc = rloc->address;
		ARRAY_APPEND(&rlocs, key.rloc);
		permit = TABLE_FIND(permits->table, &key);
		active_at = permit ? instant_later(active_at, last_activity(permit)) : active_at;
	}
	FOR_EACH(rloc, &rlocs) {
		struct permit *permit;

		key.rloc = *rloc;
		permit = obtain(permits, &key, answer->asked, now);
		if (permit)
			permit->voucher = answer->server;
		confirm(permit, active_at, now);
	}
	return rlocs;
}

address_list_t permits_learn(struct permits *permits, const struct inquiry_answer *answer,
			     struct instant now)
{
	return learn(permits, answer, now, now);
}

static void on_answer(struct inquiry *inquiry, const struct inquiry_answer *answer,
		      struct instant now)
{
	struct permit *permit = inquiry->owner;
	address_list_t rlocs;

	if (!answer || answer->is_last)
		permit->inquiry = NULL;
	if (!answer)
		return;
	rlocs = learn(permit->home, answer, permit->last_active, now);
	ARRAY_CLEAR(&rlocs);
	if (permit->key.basis == PERMIT_PRESUMED &&
	    !eid_compare(&answer->record->eid, &permit->key.eid) &&
	    permits_lack_family(permit->home, answer->record, &permit->key.rloc))
		confirm(permit, permit->last_active, now);
	/* The sender may be known only to a server that is silent. */
	if (!instant_before(permit->confirmed, inquiry->started) ||
	    (!answer->is_last && !address_equal(&answer->server, &permit->voucher)))
		return;
	permit->doubted_since = instant_earlier(permit->doubted_since, now);
	permit->last_denied = now;
	review_after(permit, SECOND, now);
}

static bool is_revoked(const struct permit *permit)
{
	return instant_before(permit->doubted_since, NEVER) &&
	       instant_between(permit->doubted_since, permit->last_denied) >=
		       denial_time(identity_of(permit->home)->settings);
}

/* Only the time up to the last answer counts, since silent servers could not give it back. */
static bool is_idle(const struct permit *permit)
{
	return instant_between(permit->last_active, permit->confirmed) >=
	       identity_of(permit->home)->settings->idle_timeout;
}

static void review(struct timer *timer, struct instant now)
{
	struct permit *permit = container_of(timer, struct permit, timer);

	permit->last_active = last_activity(permit);
	if (is_revoked(permit))
		log_event("sender", "%s may no longer send for %s",
			  address_text(&permit->key.rloc).text, eid_text(&permit->key.eid).text);
	if (is_revoked(permit) || is_idle(permit)) {
		discard(permit);
		return;
	}
	review_after(permit, refresh_interval(permit->home), now);
	inquiry_cancel(permit->inquiry);
	permit->inquiry =
		inquiry_start(permit->home->resolver, &permit->wanted,
			      eid_is_multicast(&permit->wanted) ? ASK_FOR_RTRS : ASK_FOR_ITRS,
			      on_answer, permit, now);
}
