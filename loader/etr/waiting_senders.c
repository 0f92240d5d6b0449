/* The senders that we do not accept yet, and their packets. */
#include "etr/senders.h"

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

void waiting_discard(struct senders *senders, struct waiting_sender *sender, struct instant now)
{
	struct waiting_packet *packet, *next;

	TAILQ_FOREACH_SAFE(packet, &sender->packets, link, next)
		release(senders, sender, packet, false, now);
	TAILQ_REMOVE(&senders->by_standing[sender->standing], sender, link);
	TABLE_REMOVE(senders->waiting, sender);
	free(sender);
}

void waiting_queue_last(struct senders *senders, struct waiting_sender *sender,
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
	waiting_queue_last(senders, sender, STANDING_REFUSED);
	world_count(senders->identity->world, COUNTER_SENDER_REFUSED);
	senders->observer->set_refused(senders->observer, &sender->key, true);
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

bool waiting_admit(struct senders *senders, const struct address *rloc, struct instant now)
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
	waiting_queue_last(senders, sender, STANDING_NEW);
	if (!sender->packet_count)
		waiting_discard(senders, sender, now);
	return true;
}

bool waiting_is_for(const struct waiting_sender *sender, const struct eid *sources)
{
	const struct waiting_packet *first = TAILQ_FIRST(&sender->packets);

	return first && first->flow.instance == sources->instance &&
	       prefix_contains(&sources->prefix, &first->flow.source);
}

void waiting_refuse(struct senders *senders, const struct eid *sources, struct instant seen_by)
{
	TABLE_FOR_EACH(sender, senders->waiting)
		if (waiting_is_for(sender, sources) && !instant_before(seen_by, sender->first_seen))
			refuse(senders, sender);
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
void waiting_expire(struct senders *senders, struct waiting_sender *sender, struct instant now)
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
		waiting_discard(senders, sender, now);
}

/* This evicts a sender whose standing is worse than the given one, or returns false. */
static bool evict_one(struct senders *senders, enum standing standing, struct instant now)
{
	for (enum standing worst = STANDING_REFUSED; worst > standing; worst--) {
		if (TAILQ_EMPTY(&senders->by_standing[worst]))
			continue;
		waiting_discard(senders, TAILQ_FIRST(&senders->by_standing[worst]), now);
		return true;
	}
	return false;
}

struct waiting_sender *waiting_obtain(struct senders *senders, const struct tunnel_arrival *arrival,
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

bool waiting_hold(struct senders *senders, struct waiting_sender *sender,
		  const struct tunnel_arrival *arrival, struct reader bytes, struct instant now)
{
	struct waiting_packet *packet;

	if (!make_room(senders, sender, bytes.left, now))
		return false;
	packet = allocate(1, sizeof(*packet) + bytes.left);
	*packet = (struct waiting_packet){ .flow = arrival->flow,
					   .arrived = now,
					   .from_rtr = arrival->from_rtr,
					   .length = bytes.left };
	read_bytes(&bytes, packet->bytes, packet->length);
	TAILQ_INSERT_TAIL(&sender->packets, packet, link);
	sender->packet_count++;
	senders->waiting_bytes += packet->length;
	return true;
}
