#include "etr/senders.h"

#define RETRY_PAUSE_MAX (250 * MILLISECOND)

static void release(struct senders *senders, struct waiting_sender *sender,
		    struct waiting_packet *packet, bool is_accepted, struct instant now)
{
	TAILQ_REMOVE(&sender->packets, packet, link);
	sender->packet_count--;
	senders->waiting_bytes -= packet->length;
	if (senders->observer)
		senders->observer->release(senders->observer,
					   reader_of(packet->bytes, packet->length), is_accepted,
					   now);
	free(packet);
}

static void discard(struct senders *senders, struct waiting_sender *sender, struct instant now)
{
	struct waiting_packet *packet, *next;

	TAILQ_FOREACH_SAFE(packet, &sender->packets, link, next)
		release(senders, sender, packet, false, now);
	TAILQ_REMOVE(&senders->by_standing[sender->standing], sender, link);
	TABLE_REMOVE(senders->waiting, sender);
	free(sender);
}

static void queue_last(struct senders *senders, struct waiting_sender *sender,
		       enum standing standing)
{
	TAILQ_REMOVE(&senders->by_standing[sender->standing], sender, link);
	sender->standing = standing;
	TAILQ_INSERT_TAIL(&senders->by_standing[standing], sender, link);
}

static void refuse(struct senders *senders, struct waiting_sender *sender)
{
	if (sender->standing == STANDING_REFUSED)
		return;
	queue_last(senders, sender, STANDING_REFUSED);
	world_count(senders->identity->world, COUNTER_SENDER_REFUSED);
	senders->observer->set_refused(senders->observer, &sender->key, true);
}

static bool names_everyone(const prefix_list_t *list, enum family family)
{
	return prefix_list_has(list, &(struct prefix){ .address.family = family });
}

bool senders_are_checked(const struct senders *senders)
{
	const struct xtr_settings *settings = senders->identity->settings;

	if (senders->inherits_no_check && settings->accepts_registered &&
	    !settings->accept_from.count)
		return false;
	return !names_everyone(&settings->accept_from, FAMILY_IPV4) ||
	       !names_everyone(&settings->accept_from, FAMILY_IPV6);
}

void senders_inherit_no_check(struct senders *senders, bool inherits)
{
	if (senders->inherits_no_check == inherits)
		return;
	senders->inherits_no_check = inherits;
	if (senders->observer)
		senders->observer->policy_changed(senders->observer);
	if (senders->forwarding->journal)
		senders->forwarding->journal->links_changed(senders->forwarding->journal);
}

bool senders_accept(const struct senders *senders, const struct address *rloc,
		    const struct sg *flow)
{
	const struct xtr_settings *settings = senders->identity->settings;
	const struct instance_settings *instance = settings_of_instance(settings, flow->instance);

	return !senders_are_checked(senders) ||
	       (settings->accepts_registered && permits_allow(&senders->permits, rloc, flow)) ||
	       prefix_list_contains(&settings->accept_from, rloc) ||
	       (instance && prefix_list_contains(&instance->accept_from, rloc)) ||
	       (address_is_routable_group(&flow->group) &&
		address_list_has(&settings->borders, rloc));
}

bool senders_know(const struct senders *senders, const struct address *rloc)
{
	const struct xtr_settings *settings = senders->identity->settings;

	FOR_EACH(instance, &settings->instances)
		if (prefix_list_contains(&instance->accept_from, rloc))
			return true;
	return !senders_are_checked(senders) || permits_has_holder(&senders->permits, rloc) ||
	       prefix_list_contains(&settings->accept_from, rloc) ||
	       address_list_has(&settings->borders, rloc);
}

const struct address *senders_refused_for(const struct senders *senders, const struct sg *flow)
{
	const struct waiting_sender *sender;
	const struct waiting_packet *packet;

	TAILQ_FOREACH(sender, &senders->by_standing[STANDING_REFUSED], link)
		TAILQ_FOREACH(packet, &sender->packets, link)
			if (memcmp(&packet->flow, flow, sizeof(*flow)) == 0)
				return &sender->key;
	return NULL;
}

bool senders_admit(struct senders *senders, const struct address *rloc, struct instant now)
{
	struct waiting_sender *sender = TABLE_FIND(senders->waiting, rloc);
	const uint32_t before = sender ? sender->packet_count : 0;
	struct waiting_packet *packet, *next;

	if (!sender)
		return false;
	TAILQ_FOREACH_SAFE(packet, &sender->packets, link, next)
		if (senders_accept(senders, rloc, &packet->flow))
			release(senders, sender, packet, true, now);
	if (sender->packet_count == before)
		return false;
	senders->observer->set_refused(senders->observer, rloc, false);
	/* The sender has shown itself to be real, so its other sources start afresh. */
	sender->lookups = (struct rate_limit){};
	sender->first_seen = now;
	queue_last(senders, sender, STANDING_NEW);
	TAILQ_FOREACH(packet, &sender->packets, link)
		if (!sender_lookups_ask(senders, sender, &packet->flow, now))
			break;
	if (!sender->packet_count)
		discard(senders, sender, now);
	return true;
}

static bool waits_for(const struct waiting_sender *sender, const struct eid *sources)
{
	const struct waiting_packet *first = TAILQ_FIRST(&sender->packets);

	return first && first->flow.instance == sources->instance &&
	       prefix_contains(&sources->prefix, &first->flow.source);
}

void senders_refuse(struct senders *senders, const struct eid *sources, struct instant seen_by)
{
	TABLE_FOR_EACH(sender, senders->waiting)
		if (waits_for(sender, sources) && !instant_before(seen_by, sender->first_seen))
			refuse(senders, sender);
}

/*
 * A registration may have been on its way, so we try again, and ever more rarely. Senders take
 * turns, since their budget may not reach for all.
 */
static void ask_again(struct senders *senders, enum standing standing, struct instant now)
{
	struct waiting_sender *sender, *next;

	TAILQ_FOREACH_SAFE(sender, &senders->by_standing[standing], link, next) {
		const struct waiting_packet *first = TAILQ_FIRST(&sender->packets);

		if (!first || instant_before(now, sender->retry_at))
			continue;
		if (!sender_lookups_ask(senders, sender, &first->flow, now))
			return;
		sender->retry_at = instant_add(
			now, MIN(MAX(instant_between(sender->first_seen, now), RETRY_TICK),
				 RETRY_PAUSE_MAX));
		queue_last(senders, sender, standing);
	}
}

void senders_retry(struct senders *senders, const struct eid *sources, struct instant now)
{
	TABLE_FOR_EACH(sender, senders->waiting)
		if (sender->standing != STANDING_REFUSED && waits_for(sender, sources))
			sender->retry_at = now;
	ask_again(senders, STANDING_NEW, now);
	ask_again(senders, STANDING_CONTRADICTED, now);
}

static void explain_refusal(const struct senders *senders, const struct waiting_sender *sender,
			    const struct sg *flow, struct instant now)
{
	const struct eid source = { .instance = flow->instance,
				    .prefix = prefix_of_host(&flow->source) };

	world_complain(
		senders->identity->world, COUNTER_SENDER_REFUSED, now,
		"dropping the packets that %s sends from %s, for which no Map-Server names it: if it is yours, see that it registers that address, or add it to accept-from in [xtr]",
		address_text(&sender->key).text, eid_text(&source).text);
}

/* A refused sender's packets wait only until a lost Map-Register would have been repeated. */
static void expire(struct senders *senders, struct waiting_sender *sender, struct instant now)
{
	const struct xtr_settings *settings = senders->identity->settings;
	const duration_t patience = sender->standing == STANDING_REFUSED
					    ? MIN(settings->hold_time, 2 * settings->register_retry)
					    : settings->hold_time;
	struct waiting_packet *packet, *next;

	TAILQ_FOREACH_SAFE(packet, &sender->packets, link, next) {
		if (instant_between(packet->arrived, now) < patience)
			break;
		refuse(senders, sender);
		explain_refusal(senders, sender, &packet->flow, now);
		release(senders, sender, packet, false, now);
	}
	if (instant_between(sender->last_seen, now) >= patience)
		discard(senders, sender, now);
}

static void tick(struct timer *timer, struct instant now)
{
	struct senders *senders = container_of(timer, struct senders, timer);

	TABLE_FOR_EACH(sender, senders->waiting)
		expire(senders, sender, now);
	for (enum standing standing = 0; standing < STANDING_COUNT; standing++)
		ask_again(senders, standing, now);
	if (senders->waiting)
		timer_start(&senders->identity->world->schedule, timer,
			    instant_add(now, RETRY_TICK));
}

/* This evicts a sender whose standing is worse than the given one, or returns false. */
static bool evict_one(struct senders *senders, enum standing standing, struct instant now)
{
	for (enum standing worst = STANDING_REFUSED; worst > standing; worst--) {
		if (TAILQ_EMPTY(&senders->by_standing[worst]))
			continue;
		discard(senders, TAILQ_FIRST(&senders->by_standing[worst]), now);
		return true;
	}
	return false;
}

/* The result is NULL if the table is full of new senders. */
static struct waiting_sender *obtain(struct senders *senders, const struct tunnel_arrival *arrival,
				     struct instant now)
{
	struct waiting_sender *sender = TABLE_FIND(senders->waiting, &arrival->rloc);
	const struct known_source_prefix *known;
	enum standing standing;

	if (sender)
		return sender;
	known = known_sources_find(&senders->known, &arrival->flow);
	standing = known && known->is_answered ? STANDING_CONTRADICTED : STANDING_NEW;
	if (HASH_COUNT(senders->waiting) >= WAITING_SENDERS_MAX &&
	    !evict_one(senders, STANDING_NEW, now))
		return NULL;
	sender = NEW(struct waiting_sender);
	*sender = (struct waiting_sender){ .key = arrival->rloc,
					   .standing = standing,
					   .first_seen = now };
	TAILQ_INIT(&sender->packets);
	TAILQ_INSERT_TAIL(&senders->by_standing[standing], sender, link);
	TABLE_ADD(senders->waiting, sender);
	timer_hasten(&senders->identity->world->schedule, &senders->timer,
		     instant_add(now, RETRY_TICK));
	return sender;
}

static bool make_room(struct senders *senders, struct waiting_sender *sender, size_t length,
		      struct instant now)
{
	const struct xtr_settings *settings = senders->identity->settings;

	/* More of its packets would be of no use to us, so the programs can spare us them. */
	if (sender->packet_count >= settings->hold_packets) {
		senders->observer->set_refused(senders->observer, &sender->key, true);
		return false;
	}
	while (senders->waiting_bytes + length > settings->hold_bytes)
		if (!evict_one(senders, sender->standing, now))
			return false;
	return true;
}

static void hold(struct senders *senders, struct waiting_sender *sender,
		 const struct tunnel_arrival *arrival, struct reader bytes, struct instant now)
{
	struct waiting_packet *packet = allocate(1, sizeof(*packet) + bytes.left);

	*packet = (struct waiting_packet){ .flow = arrival->flow,
					   .arrived = now,
					   .from_rtr = arrival->from_rtr,
					   .length = bytes.left };
	read_bytes(&bytes, packet->bytes, packet->length);
	TAILQ_INSERT_TAIL(&sender->packets, packet, link);
	sender->packet_count++;
	senders->waiting_bytes += packet->length;
}

void senders_receive(struct senders *senders, const struct tunnel_arrival *arrival,
		     struct reader packet, struct instant now)
{
	const bool is_accepted = senders_accept(senders, &arrival->rloc, &arrival->flow);
	const bool may_wait = !is_accepted && senders->identity->settings->accepts_registered &&
			      address_is_unicast(&arrival->rloc) &&
			      address_is_unicast(&arrival->flow.source);
	struct waiting_sender *sender = may_wait ? obtain(senders, arrival, now) : NULL;

	if (sender && make_room(senders, sender, packet.left, now)) {
		hold(senders, sender, arrival, packet, now);
	} else {
		if (may_wait)
			world_count(senders->identity->world, COUNTER_HELD_DROPPED);
		else if (!is_accepted)
			senders->observer->set_refused(senders->observer, &arrival->rloc, true);
		senders->observer->release(senders->observer, packet, is_accepted, now);
	}
	if (!sender)
		return;
	sender->last_seen = now;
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
		discard(senders, sender, LONG_AGO);
	timer_stop(&senders->identity->world->schedule, &senders->timer);
	sender_lookups_clear(senders);
	known_sources_clear(&senders->known);
	permits_clear(&senders->permits);
}
