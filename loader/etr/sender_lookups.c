/*
 * The lookups of senders. Each needs a token of its sender, of its source's prefix and of its
 * sender's standing. A lookup that lets a packet in costs nothing, so only strangers run out.
 */
#include "etr/senders.h"

#include "forwarding/olists.h"

#define SENDER_BURST 16
/* RFC 9301 §5.3 allows one request a second for a prefix. */
#define PREFIX_BURST 4
#define BUDGET_BURST 64
/* An answer may cover many of the sources that we expect, so we ask for only a few at a time. */
#define LOOKUPS_AHEAD_MAX 4
#define EXPECTED_MAX 4096
#define RETRY_PAUSE_MAX (250 * MILLISECOND)

/* Contradicted senders get the most, so that each prefix that a flood hits is asked for in time. */
static duration_t budget_interval(enum standing standing)
{
	return standing == STANDING_CONTRADICTED ? SECOND / 30 : SECOND / 10;
}

struct sender_lookup {
	LIST_ENTRY(sender_lookup) link;
	struct senders *senders;
	struct inquiry *inquiry;
	struct eid prefix;	/* the known prefix on whose behalf we ask */
	struct eid answered;	/* the prefix of the latest answer about the source */
	enum standing standing; /* STANDING_COUNT if we ask ahead, for no sender */
	bool has_helped;
};

static void refund(struct sender_lookup *lookup)
{
	struct senders *senders = lookup->senders;
	struct known_source_prefix *prefix = TABLE_FIND(senders->known.table, &lookup->prefix);

	if (lookup->has_helped || lookup->standing == STANDING_COUNT)
		return;
	lookup->has_helped = true;
	rate_refund(&senders->budgets[lookup->standing], budget_interval(lookup->standing));
	if (prefix)
		rate_refund(&prefix->lookups[lookup->standing == STANDING_REFUSED], SECOND);
}

/* A flow that is refused for good must not keep the sender's other sources from their turn. */
static const struct sg *flow_to_ask_about(const struct senders *senders,
					  const struct waiting_sender *sender)
{
	struct world *world = senders->identity->world;
	uint64_t place = world->random(world) % sender->packet_count;
	const struct sg *chosen = NULL, *last = NULL;
	const struct waiting_packet *packet;

	TAILQ_FOREACH(packet, &sender->packets, link) {
		if ((!last || !address_equal(&last->source, &packet->flow.source)) &&
		    !known_sources_find(&senders->known, &packet->flow))
			return &packet->flow;
		last = &packet->flow;
		if (!place--)
			chosen = last;
	}
	return chosen;
}

/*
 * A registration may have been on its way, so we try again, and ever more rarely. Senders take
 * turns, since their budget may not reach for all.
 */
void sender_lookups_retry(struct senders *senders, enum standing standing, struct instant now)
{
	struct waiting_sender *sender, *next;

	TAILQ_FOREACH_SAFE(sender, &senders->by_standing[standing], link, next) {
		if (!sender->packet_count || instant_before(now, sender->retry_at))
			continue;
		if (!sender_lookups_ask(senders, sender, flow_to_ask_about(senders, sender), now))
			return;
		sender->retry_at = instant_add(
			now, MIN(MAX(instant_between(sender->first_seen, now), RETRY_TICK),
				 RETRY_PAUSE_MAX));
		waiting_queue_last(senders, sender, standing);
	}
}

static void retry_for(struct senders *senders, const struct eid *sources, struct instant now)
{
	TABLE_FOR_EACH(sender, senders->waiting)
		if (sender->standing != STANDING_REFUSED && waiting_is_for(sender, sources))
			sender->retry_at = now;
	sender_lookups_retry(senders, STANDING_NEW, now);
	sender_lookups_retry(senders, STANDING_CONTRADICTED, now);
}

static void ask_for_the_rest(struct senders *senders, const struct address *rloc,
			     struct instant now)
{
	struct waiting_sender *sender = TABLE_FIND(senders->waiting, rloc);
	const struct waiting_packet *packet;

	if (sender)
		TAILQ_FOREACH(packet, &sender->packets, link)
			if (!sender_lookups_ask(senders, sender, &packet->flow, now))
				break;
}

static void take_answer(struct sender_lookup *lookup, const struct inquiry_answer *answer,
			struct instant now)
{
	struct senders *senders = lookup->senders;
	address_list_t rlocs = permits_learn(&senders->permits, answer, now);

	senders_presume(senders, answer, &rlocs, now);
	if (!eid_is_multicast(answer->asked)) {
		lookup->answered = answer->record->eid;
		known_sources_learn(&senders->known, &lookup->prefix, &lookup->answered, now);
	}
	FOR_EACH(rloc, &rlocs) {
		if (!waiting_admit(senders, rloc, now))
			continue;
		refund(lookup);
		ask_for_the_rest(senders, rloc, now);
	}
	ARRAY_CLEAR(&rlocs);
}

static void finish(struct sender_lookup *lookup, struct instant now)
{
	struct senders *senders = lookup->senders;

	if (lookup->standing == STANDING_COUNT) {
		senders->lookups_ahead--;
		timer_hasten(&senders->identity->world->schedule, &senders->ahead_timer, now);
	} else if (lookup->answered.prefix.address.family && !lookup->has_helped) {
		waiting_refuse(senders, &lookup->answered, lookup->inquiry->started);
	}
	retry_for(senders, &lookup->prefix, now);
	LIST_REMOVE(lookup, link);
	free(lookup);
}

static void on_answer(struct inquiry *inquiry, const struct inquiry_answer *answer,
		      struct instant now)
{
	if (answer)
		take_answer(inquiry->owner, answer, now);
	if (!answer || answer->is_last)
		finish(inquiry->owner, now);
}

static void start(struct senders *senders, struct known_source_prefix *prefix,
		  const struct sg *flow, enum standing standing, struct instant now)
{
	const bool may_be_relayed =
		standing != STANDING_COUNT && address_is_routable_group(&flow->group);
	const struct eid source = { .instance = flow->instance,
				    .prefix = prefix_of_host(&flow->source) };
	const struct eid wanted = may_be_relayed ? eid_of_sg(flow) : source;
	struct sender_lookup *lookup = NEW(struct sender_lookup);

	prefix = prefix ?: known_sources_obtain(&senders->known, &source, now);
	*lookup = (struct sender_lookup){ .senders = senders,
					  .prefix = prefix->key,
					  .standing = standing };
	LIST_INSERT_HEAD(&senders->lookups, lookup, link);
	lookup->inquiry = inquiry_start(senders->permits.resolver, &wanted,
					ASK_FOR_ITRS | (may_be_relayed ? ASK_FOR_RTRS : 0),
					on_answer, lookup, now);
	prefix->busy_until = lookup->inquiry->timer.deadline;
}

bool sender_lookups_ask(struct senders *senders, struct waiting_sender *sender,
			const struct sg *flow, struct instant now)
{
	struct known_source_prefix *prefix = known_sources_find(&senders->known, flow);
	struct rate_limit *of_prefix =
		prefix ? &prefix->lookups[sender->standing == STANDING_REFUSED]
		       : &(struct rate_limit){};
	struct rate_limit prefix_after = *of_prefix, sender_after = sender->lookups;

	if ((prefix && instant_before(now, prefix->busy_until)) ||
	    !rate_allows(&prefix_after, SECOND, PREFIX_BURST, now) ||
	    !rate_allows(&sender_after, SECOND, SENDER_BURST, now))
		return true;
	if (!rate_allows(&senders->budgets[sender->standing], budget_interval(sender->standing),
			 BUDGET_BURST, now))
		return false;
	*of_prefix = prefix_after;
	sender->lookups = sender_after;
	sender->retry_at = instant_later(sender->retry_at, instant_add(now, RETRY_TICK));
	start(senders, prefix, flow, sender->standing, now);
	return true;
}

static void ask_ahead(struct timer *timer, struct instant now)
{
	struct senders *senders = container_of(timer, struct senders, ahead_timer);

	while (senders->expected.count && senders->lookups_ahead < LOOKUPS_AHEAD_MAX) {
		const struct sg sg = senders->expected.items[--senders->expected.count];

		if (known_sources_find(&senders->known, &sg))
			continue;
		senders->lookups_ahead++;
		start(senders, NULL, &sg, STANDING_COUNT, now);
	}
}

void senders_expect(struct senders *senders, const struct sg *sg, struct instant now)
{
	const struct sg *last = senders->expected.count
					? &senders->expected.items[senders->expected.count - 1]
					: NULL;
	struct schedule *schedule = &senders->identity->world->schedule;

	if (!senders->observer || !senders->identity->settings->accepts_registered ||
	    sg_is_any_source(sg) || senders->expected.count >= EXPECTED_MAX ||
	    (last && last->instance == sg->instance && address_equal(&last->source, &sg->source)) ||
	    known_sources_find(&senders->known, sg))
		return;
	ARRAY_APPEND(&senders->expected, *sg);
	/* The Map-Register of the join goes first. */
	timer_hasten(schedule, &senders->ahead_timer, now);
	timer_hasten(schedule, &senders->renewal_timer,
		     instant_add(now, senders->identity->settings->idle_timeout / 2));
}

/* The permit for a source that we have joined must not lapse, however long the source is quiet. */
static void renew(struct timer *timer, struct instant now)
{
	struct senders *senders = container_of(timer, struct senders, renewal_timer);

	TABLE_FOR_EACH(entry, senders->forwarding->entries)
		if (forwarding_asks_for(senders->forwarding, &entry->key))
			senders_expect(senders, &entry->key, now);
	timer_hasten(&senders->identity->world->schedule, timer,
		     instant_add(now, senders->identity->settings->idle_timeout / 2));
}

void sender_lookups_init(struct senders *senders)
{
	senders->ahead_timer.fire = ask_ahead;
	senders->renewal_timer.fire = renew;
}

void sender_lookups_clear(struct senders *senders)
{
	struct sender_lookup *lookup, *next;

	LIST_FOREACH_SAFE(lookup, &senders->lookups, link, next) {
		inquiry_cancel(lookup->inquiry);
		free(lookup);
	}
	timer_stop(&senders->identity->world->schedule, &senders->ahead_timer);
	timer_stop(&senders->identity->world->schedule, &senders->renewal_timer);
	ARRAY_CLEAR(&senders->expected);
}
