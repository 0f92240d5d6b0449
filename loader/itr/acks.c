#include "itr/acks.h"

/*
 * These limits apply to the signed Map-Notifies and to the unsigned ones apart, so that a stranger
 * cannot delay our own servers' trees.
 */
#define WAITING_MAX 256
#define WAITING_BYTES_MAX (1U << 20)

/* By this time the server has repeated its Map-Notify, or has no more use for the answer. */
#define WAIT_MAX (5 * SECOND)

struct waiting_ack {
	struct ack ack;
	LIST_ENTRY(waiting_ack) link;
	struct instant until;
	size_t length;
	uint8_t bytes[];
};

/* The stream's list does not depend on a silent server, so we do not wait for its answer. */
static bool is_outdated(const struct cache_entry *entry, uint32_t server)
{
	const struct map_cache *cache = entry->cache;

	if (server != SERVER_UNKNOWN)
		return entry->views[cache_view_of(cache, server)].outdated;
	for (uint32_t i = 0; i < cache->view_count; i++)
		if (entry->views[i].outdated && !cache->statuses[i].silent)
			return true;
	return false;
}

/*
 * This takes the streams whose lists are in force off the acknowledgement. It returns false while
 * the previous daemon's programs still forward.
 */
static bool put_in_force(struct map_cache *cache, struct ack *ack)
{
	struct traffic *traffic = cache->holder->traffic;

	for (; ack->streams.count; ack->streams.count--) {
		const struct cache_entry *entry =
			TABLE_FIND(cache->entries, &ack->streams.items[ack->streams.count - 1]);

		if (entry && is_outdated(entry, ack->server))
			return true;
		if (entry && entry->version && !traffic->write_route(traffic, &entry->key))
			return false;
	}
	return true;
}

static void transmit(const struct map_cache *cache, const struct ack *ack, struct reader message)
{
	struct transport *transport = cache->resolver->identity->transport;

	transport->send(transport, &ack->path, message);
}

static void discard(struct waiting_ack *waiting)
{
	LIST_REMOVE(waiting, link);
	ARRAY_CLEAR(&waiting->ack.streams);
	free(waiting);
}

static void review(struct timer *timer, struct instant now)
{
	struct map_cache *cache = container_of(timer, struct map_cache, ack_timer);
	struct waiting_ack *waiting, *next;

	LIST_FOREACH_SAFE(waiting, &cache->waiting_acks, link, next) {
		if (!instant_before(now, waiting->until) || !put_in_force(cache, &waiting->ack)) {
			discard(waiting);
		} else if (waiting->ack.streams.count) {
			timer_hasten(&cache_world(cache)->schedule, timer, waiting->until);
		} else {
			transmit(cache, &waiting->ack, reader_of(waiting->bytes, waiting->length));
			discard(waiting);
		}
	}
}

/* This drops the acknowledgement of an earlier copy, and says whether the new one fits. */
static bool make_room(struct map_cache *cache, const struct ack *ack, size_t length)
{
	struct waiting_ack *waiting, *next;
	uint32_t count = 0;

	LIST_FOREACH_SAFE(waiting, &cache->waiting_acks, link, next) {
		if ((waiting->ack.server == SERVER_UNKNOWN) != (ack->server == SERVER_UNKNOWN))
			continue;
		if (waiting->ack.nonce == ack->nonce &&
		    address_equal(&waiting->ack.path.remote.address, &ack->path.remote.address)) {
			discard(waiting);
			continue;
		}
		count++;
		length += waiting->length;
	}
	return count < WAITING_MAX && length <= WAITING_BYTES_MAX;
}

static void defer(struct map_cache *cache, struct ack *ack, struct reader message,
		  struct instant now)
{
	struct waiting_ack *waiting = allocate(1, sizeof(*waiting) + message.left);

	waiting->ack = *ack;
	ack->streams = (sg_list_t){};
	waiting->until = instant_add(now, WAIT_MAX);
	waiting->length = message.left;
	read_bytes(&message, waiting->bytes, waiting->length);
	LIST_INSERT_HEAD(&cache->waiting_acks, waiting, link);
	timer_hasten(&cache_world(cache)->schedule, &cache->ack_timer, waiting->until);
}

void acks_send(struct map_cache *cache, struct ack *ack, struct reader message, struct instant now)
{
	const bool we_forward = put_in_force(cache, ack);

	if (we_forward && !ack->streams.count)
		transmit(cache, ack, message);
	else if (we_forward && make_room(cache, ack, message.left))
		defer(cache, ack, message, now);
}

void acks_review_soon(struct map_cache *cache)
{
	if (!LIST_EMPTY(&cache->waiting_acks))
		timer_hasten(&cache_world(cache)->schedule, &cache->ack_timer, LONG_AGO);
}

void acks_init(struct map_cache *cache)
{
	cache->ack_timer.fire = review;
}

void acks_clear(struct map_cache *cache)
{
	struct waiting_ack *waiting, *next;

	LIST_FOREACH_SAFE(waiting, &cache->waiting_acks, link, next)
		discard(waiting);
	timer_stop(&cache_world(cache)->schedule, &cache->ack_timer);
}
