#include "xtr/handover.h"

/* How often, and how long, a paused stream looks for the last of its misses. */
#define PAUSE_POLL (MILLISECOND / 20)
#define PAUSE_PATIENCE (HANDOVER_PAUSE_MAX / 2)

#define SECOND_OPINION_TIME (100 * MILLISECOND)

static const struct identity *identity_of(const struct cache_entry *entry)
{
	return entry->cache->resolver->identity;
}

static void enter_state(struct cache_entry *entry, enum cache_state state)
{
	entry->state = state;
	forwarding_set_mapping(entry->cache->forwarding, &entry->key, entry->rlocs,
			       state == CACHE_RELEASING ? HANDOVER_HELD
			       : state == CACHE_PAUSING ? HANDOVER_PAUSED
							: HANDOVER_DONE);
}

static void look_again_soon(struct cache_entry *entry, struct instant now)
{
	timer_start(&identity_of(entry)->world->schedule, &entry->hold->timer,
		    instant_add(now, PAUSE_POLL));
}

void handover_abandon(struct cache_entry *entry)
{
	if (!entry->hold)
		return;
	held_drop(entry->cache->holder, &entry->hold->packets);
	timer_stop(&identity_of(entry)->world->schedule, &entry->hold->timer);
	free(entry->hold);
	entry->hold = NULL;
}

static void on_timer(struct timer *timer, struct instant now)
{
	struct hold *hold = OWNER_OF(timer, struct hold, timer);
	struct cache_entry *entry = hold->entry;
	struct traffic *traffic = entry->cache->holder->traffic;

	if (entry->state == CACHE_HOLDING) {
		enter_state(entry, instant_before(LONG_AGO, cache_entry_expiry(entry))
					   ? CACHE_ANSWERED
					   : CACHE_UNANSWERED);
		held_release(entry->cache->holder, &hold->packets, &entry->key,
			     COUNTER_HELD_DROPPED);
		handover_abandon(entry);
	} else if (entry->state == CACHE_RELEASING) {
		enter_state(entry, CACHE_PAUSING);
		traffic->write_route(traffic, &entry->key);
		hold->last_miss = traffic->misses_reported(traffic);
		hold->give_up = instant_add(now, PAUSE_PATIENCE);
		look_again_soon(entry, now);
	} else if (traffic->caught_up(traffic, hold->last_miss,
				      !instant_before(now, hold->give_up))) {
		enter_state(entry, CACHE_ANSWERED);
		handover_abandon(entry);
	} else {
		look_again_soon(entry, now);
	}
}

void handover_begin(struct cache_entry *entry, struct instant now)
{
	const struct identity *identity = identity_of(entry);

	entry->state = CACHE_HOLDING;
	entry->hold = NEW(struct hold);
	*entry->hold = (struct hold){ entry, { .fire = on_timer } };
	timer_start(&identity->world->schedule, &entry->hold->timer,
		    instant_add(now, identity->settings->hold_time));
}

void handover_wait_briefly(struct cache_entry *entry, struct instant now)
{
	timer_hasten(&identity_of(entry)->world->schedule, &entry->hold->timer,
		     instant_add(now, SECOND_OPINION_TIME));
}

void handover_take(struct cache_entry *entry, struct reader packet)
{
	struct holder *holder = entry->cache->holder;

	if (entry->state == CACHE_HOLDING) {
		held_add(holder, &entry->hold->packets, packet);
		return;
	}
	world_count(identity_of(entry)->world, COUNTER_HELD_RELEASED);
	holder->traffic->release(holder->traffic, &entry->key, packet);
}

void handover_publish(struct cache_entry *entry, struct instant now)
{
	forwarding_set_version(entry->cache->forwarding, &entry->key, entry->version, now);
	if (entry->state != CACHE_HOLDING) {
		enter_state(entry, entry->hold ? entry->state : CACHE_ANSWERED);
		return;
	}
	enter_state(entry, CACHE_RELEASING);
	held_release(entry->cache->holder, &entry->hold->packets, &entry->key,
		     COUNTER_HELD_RELEASED);
	look_again_soon(entry, now);
}
