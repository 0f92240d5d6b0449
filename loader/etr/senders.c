#include "etr/senders.h"

static void tick(struct timer *timer, struct instant now)
{
	struct senders *senders = container_of(timer, struct senders, timer);

	TABLE_FOR_EACH(sender, senders->waiting)
		waiting_expire(senders, sender, now);
	for (enum standing standing = 0; standing < STANDING_COUNT; standing++)
		sender_lookups_retry(senders, standing, now);
	if (senders->waiting)
		timer_start(&senders->identity->world->schedule, timer,
			    instant_add(now, RETRY_TICK));
}

void senders_receive(struct senders *senders, const struct tunnel_arrival *arrival,
		     struct reader packet, struct instant now)
{
	const bool is_accepted = senders_accept(senders, &arrival->rloc, &arrival->flow);
	const bool may_wait = !is_accepted && senders->identity->settings->accepts_registered &&
			      address_is_unicast(&arrival->rloc) &&
			      address_is_unicast(&arrival->flow.source);
	struct waiting_sender *sender = may_wait ? waiting_obtain(senders, arrival, now) : NULL;

	if (!sender || !waiting_hold(senders, sender, arrival, packet, now)) {
		if (may_wait)
			world_count(senders->identity->world, COUNTER_HELD_DROPPED);
		else if (!is_accepted)
			senders->observer->set_refused(senders->observer, &arrival->rloc, true);
		senders->observer->release(senders->observer, packet, is_accepted, now);
	}
	if (!sender)
		return;
	sender->last_seen = now;
	/* A refused sender's few lookups are left to the retries, which share them among its flows.
	 */
	if (sender->standing != STANDING_REFUSED)
		sender_lookups_ask(senders, sender, &arrival->flow, now);
}

void senders_init(struct senders *senders, struct resolver *resolver,
		  const struct forwarding *forwarding)
{
	*senders = (struct senders){ .identity = resolver->identity,
				     .forwarding = forwarding,
				     .permits = { .resolver = resolver, .forwarding = forwarding },
				     .known.world = resolver->identity->world,
				     .timer.fire = tick };
	for (enum standing standing = 0; standing < STANDING_COUNT; standing++)
		TAILQ_INIT(&senders->by_standing[standing]);
	sender_lookups_init(senders);
}

void senders_observe(struct senders *senders, struct sender_observer *observer)
{
	senders->observer = senders->permits.observer = senders->known.observer = observer;
}

void senders_clear(struct senders *senders)
{
	senders_observe(senders, NULL);
	TABLE_FOR_EACH(sender, senders->waiting)
		waiting_discard(senders, sender, LONG_AGO);
	timer_stop(&senders->identity->world->schedule, &senders->timer);
	sender_lookups_clear(senders);
	known_sources_clear(&senders->known);
	permits_clear(&senders->permits);
}
