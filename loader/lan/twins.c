#include "lan/twins.h"

#include "base/log.h"

#define BEATS_PER_HOLDTIME 4
#define LOOKUP_INTERVAL MINUTE
#define LOOKUP_BURST 5
#define FINAL_HEARTBEAT_REPEATS 3

static const struct identity *identity_of(const struct twins *twins)
{
	return twins->resolver->identity;
}

static void beat(const struct shared_prefix *shared, const struct twin *twin,
		 enum heartbeat_kind kind)
{
	const struct identity *identity = identity_of(shared->home);
	const struct path path = identity_path(identity, &twin->rloc, 0);
	uint8_t buffer[1024];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	heartbeat_encode(&writer,
			 &(struct heartbeat){ .kind = kind,
					      .prefix = shared->key,
					      .attachment = shared->presence.attachment,
					      .run = shared->home->run },
			 &identity->rlocs);
	if (shared->presence.up && !writer.failed && path.local.family)
		identity->transport->send(identity->transport, &path,
					  reader_of(buffer, writer.length));
}

static void beat_all(const struct shared_prefix *shared, enum heartbeat_kind kind)
{
	for (uint32_t i = kind == HEARTBEAT_PLAIN ? 1 : FINAL_HEARTBEAT_REPEATS; i--;)
		FOR_EACH(twin, &shared->twins)
			beat(shared, twin, kind);
}

static void note_death(const struct shared_prefix *shared, struct twin *twin, struct instant now)
{
	if (!twin_is_alive(twin))
		return;
	twin->alive_until = LONG_AGO;
	log_info("xTR %s no longer serves %s", address_text(&twin->rloc).text,
		 eid_text(&shared->key).text);
	shared->home->changed(shared->home, twin, now);
}

static struct twin *find_twin(const struct shared_prefix *shared, const struct address *rloc)
{
	FOR_EACH(twin, &shared->twins)
		if (address_equal(&twin->rloc, rloc))
			return twin;
	return NULL;
}

/* A twin that we hear stays, whatever a server that has lost its state may say. */
static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct shared_prefix *shared = container_of(lookup, struct shared_prefix, lookup);
	const struct identity *identity = identity_of(shared->home);

	for (uint32_t i = shared->twins.count; i--;)
		if (!twin_is_alive(&shared->twins.items[i]))
			ARRAY_REMOVE(&shared->twins, i);
	for (const struct rloc *rloc = answer->rlocs; rloc < answer->rlocs + answer->rloc_count;
	     rloc++)
		if (!address_list_has(&identity->rlocs, &rloc->address) &&
		    !find_twin(shared, &rloc->address) &&
		    prefix_covers(&answer->eid.prefix, &shared->key.prefix))
			ARRAY_APPEND(&shared->twins, (struct twin){ .rloc = rloc->address });
	if (shared->asks_again)
		shared->next_lookup = now;
	timer_start(&identity->world->schedule, &shared->timer, now);
}

static void look_up(struct shared_prefix *shared, struct instant now)
{
	shared->next_lookup =
		instant_add(now, world_jitter(identity_of(shared->home)->world, LOOKUP_INTERVAL));
	shared->asks_again = shared->lookup.resolver;
	if (!shared->asks_again)
		lookup_start(shared->home->resolver, &shared->lookup, &shared->key, NULL, on_answer,
			     now);
}

static void on_timer(struct timer *timer, struct instant now)
{
	struct shared_prefix *shared = container_of(timer, struct shared_prefix, timer);
	const struct identity *identity = identity_of(shared->home);
	struct instant next;

	if (!instant_before(now, shared->next_lookup))
		look_up(shared, now);
	next = shared->twins.count
		       ? instant_add(now, identity->settings->twin_holdtime / BEATS_PER_HOLDTIME)
		       : shared->next_lookup;
	FOR_EACH(twin, &shared->twins) {
		if (instant_before(now, twin->alive_until))
			next = instant_earlier(next, twin->alive_until);
		else
			note_death(shared, twin, now);
	}
	beat_all(shared, HEARTBEAT_PLAIN);
	timer_start(&identity->world->schedule, timer, next);
}

static void discard(struct shared_prefix *shared)
{
	beat_all(shared, HEARTBEAT_GOODBYE);
	lookup_cancel(&shared->lookup);
	timer_stop(&identity_of(shared->home)->world->schedule, &shared->timer);
	TABLE_REMOVE(shared->home->prefixes, shared);
	ARRAY_CLEAR(&shared->twins);
	free(shared);
}

bool twins_set_presence(struct twins *twins, const presence_list_t *presence, struct instant now)
{
	struct world *world = identity_of(twins)->world;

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
							  .timer.fire = on_timer };
			TABLE_ADD(twins->prefixes, shared);
		}
		if (!fresh->up)
			beat_all(shared, HEARTBEAT_GOODBYE);
		if (memcmp(&shared->presence, fresh, sizeof(*fresh)) != 0) {
			timer_start(&world->schedule, &shared->timer, now);
			changed = true;
		}
		shared->presence = *fresh;
		shared->stale = false;
	}
	TABLE_FOR_EACH(shared, twins->prefixes)
		if (shared->stale)
			discard(shared);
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
		look_up(shared, now);
}

static void accept_heartbeat(struct shared_prefix *shared, struct twin *twin,
			     const struct heartbeat *heard, struct instant now)
{
	const duration_t holdtime = identity_of(shared->home)->settings->twin_holdtime;
	const bool is_new = !twin_is_alive(twin) || twin->last.run != heard->run;
	const bool differs = memcmp(&heard->attachment, &twin->last.attachment,
				    sizeof(heard->attachment)) != 0 ||
			     !address_equal(&heard->highest_rloc, &twin->last.highest_rloc);

	if (!twin_is_alive(twin))
		log_info("xTR %s serves %s too", address_text(&twin->rloc).text,
			 eid_text(&shared->key).text);
	twin->last = *heard;
	twin->alive_until =
		instant_add(now, heard->kind == HEARTBEAT_RESTART ? MAX(holdtime, TWIN_RESTART_TIME)
								  : holdtime);
	if (is_new)
		beat(shared, twin, HEARTBEAT_PLAIN);
	if (is_new || differs)
		shared->home->changed(shared->home, NULL, now);
}

void twins_receive(struct twins *twins, const struct message *message, const struct address *sender,
		   struct instant now)
{
	struct heartbeat heard;
	struct shared_prefix *shared = heartbeat_decode(message, &heard)
					       ? TABLE_FIND(twins->prefixes, &heard.prefix)
					       : NULL;
	struct twin *twin = shared ? find_twin(shared, sender) : NULL;

	if (twin && heard.kind == HEARTBEAT_GOODBYE)
		note_death(shared, twin, now);
	else if (twin)
		accept_heartbeat(shared, twin, &heard, now);
	else if (shared && rate_allows(&shared->lookups, SECOND, LOOKUP_BURST, now))
		look_up(shared, now);
}

void twins_init(struct twins *twins, struct resolver *resolver, twins_changed_fn *changed)
{
	*twins = (struct twins){ .resolver = resolver, .changed = changed };
}
