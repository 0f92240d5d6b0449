#include "itr/first_packets.h"

#define SECOND_OPINION_TIME (100 * MILLISECOND)

static const struct identity *identity_of(const struct cache_entry *entry)
{
	return entry->cache->resolver->identity;
}

void first_packets_drop(struct cache_entry *entry)
{
	if (!entry->hold)
		return;
	entry->share->held_bytes -= entry->hold->bytes;
	held_drop(entry->cache->holder, &entry->hold->packets);
	timer_stop(&identity_of(entry)->world->schedule, &entry->hold->timer);
	free(entry->hold);
	entry->hold = NULL;
}

/* The datapath keeps the stream's later packets behind the packets that we release here. */
static void enter_state(struct cache_entry *entry, enum cache_state state, enum counter released)
{
	entry->state = state;
	forwarding_set_mapping(entry->cache->forwarding, &entry->key, entry->rlocs);
	if (entry->hold)
		held_release(entry->cache->holder, &entry->hold->packets, &entry->key, released);
	first_packets_drop(entry);
}

static void on_timer(struct timer *timer, UNUSED struct instant now)
{
	struct cache_entry *entry = container_of(timer, struct hold, timer)->entry;

	enter_state(entry,
		    instant_before(LONG_AGO, cache_entry_expiry(entry)) ? CACHE_ANSWERED
									: CACHE_UNANSWERED,
		    COUNTER_HELD_DROPPED);
}

void first_packets_hold(struct cache_entry *entry, struct instant now)
{
	const struct identity *identity = identity_of(entry);

	entry->state = CACHE_HOLDING;
	entry->hold = NEW(struct hold);
	*entry->hold = (struct hold){ .entry = entry, .timer = { .fire = on_timer } };
	timer_start(&identity->world->schedule, &entry->hold->timer,
		    instant_add(now, identity->settings->hold_time));
}

void first_packets_wait_briefly(struct cache_entry *entry, struct instant now)
{
	timer_hasten(&identity_of(entry)->world->schedule, &entry->hold->timer,
		     instant_add(now, SECOND_OPINION_TIME));
}

static void add_to_hold(struct cache_entry *entry, struct reader packet, struct instant now)
{
	const struct identity *identity = identity_of(entry);
	const size_t limit = identity->settings->hold_bytes;
	struct holder *holder = entry->cache->holder;
	const size_t before = holder->bytes;
	struct share *share = entry->share;

	if (share_is_in_reserve(before + packet.left, limit) &&
	    share_is_large(share->held_bytes, limit)) {
		world_count(identity->world, COUNTER_HELD_DROPPED);
		world_complain(
			identity->world, COUNTER_SHARE_EXCEEDED, now,
			"%s has %zu bytes waiting for lists, so we hold no more for it: check that sender, or raise hold-bytes in [xtr]",
			address_text(&share->key).text, share->held_bytes);
		return;
	}
	held_add(holder, &entry->hold->packets, packet);
	entry->hold->bytes += holder->bytes - before;
	share->held_bytes += holder->bytes - before;
}

void first_packets_add(struct cache_entry *entry, struct reader packet, struct instant now)
{
	struct holder *holder = entry->cache->holder;

	if (entry->state == CACHE_HOLDING) {
		add_to_hold(entry, packet, now);
		return;
	}
	world_count(identity_of(entry)->world, COUNTER_HELD_RELEASED);
	holder->traffic->release(holder->traffic, &entry->key, packet);
}

void first_packets_release(struct cache_entry *entry, struct instant now)
{
	forwarding_set_version(entry->cache->forwarding, &entry->key, entry->version, now);
	enter_state(entry, CACHE_ANSWERED, COUNTER_HELD_RELEASED);
}
