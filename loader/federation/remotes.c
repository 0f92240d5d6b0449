/* The ITRs of sources that have registered with another Map-Server (8378bis §4.3). */
#include "federation/federation.h"

#define INTERVAL_IF_UNREGISTERED SECOND
/* A server that has lost a registration has it again within this time. */
#define DENIAL_TIME (30 * SECOND)
/* This is long enough to get round a dead DDT node, and shorter than the requester waits. */
#define PARKING_TIME (800 * MILLISECOND)

struct parked_request {
	struct path arrival;
	size_t length;
	uint8_t bytes[];
};

struct remote_source {
	struct eid key;
	UT_hash_handle hh;
	struct federation *home;
	struct lookup lookup;
	struct timer timer;
	struct timer parking_timer;
	address_list_t itrs;
	struct instant denied_since;
	struct rate_limit recheck_limit;
	ARRAY(struct parked_request *) parked;
};

static struct world *world_of(const struct remote_source *source)
{
	return source->home->server->world;
}

static void discard(struct remote_source *source)
{
	FOR_EACH(request, &source->parked)
		free(*request);
	source->home->parked -= source->parked.count;
	lookup_cancel(&source->lookup);
	timer_stop(&world_of(source)->schedule, &source->timer);
	timer_stop(&world_of(source)->schedule, &source->parking_timer);
	TABLE_REMOVE(source->home->remotes, source);
	ARRAY_CLEAR(&source->parked);
	ARRAY_CLEAR(&source->itrs);
	free(source);
}

static void release_parked(struct timer *timer, struct instant now)
{
	struct remote_source *source = container_of(timer, struct remote_source, parking_timer);
	struct message request;

	timer_stop(&world_of(source)->schedule, timer);
	FOR_EACH(parked, &source->parked) {
		if (!message_decode(reader_of((*parked)->bytes, (*parked)->length), &request))
			federation_route(source->home, &request, &(*parked)->arrival, false, now);
		free(*parked);
	}
	source->home->parked -= source->parked.count;
	ARRAY_CLEAR(&source->parked);
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct remote_source *source = container_of(lookup, struct remote_source, lookup);
	struct server *server = source->home->server;
	address_list_t itrs = {};

	for (uint32_t i = 0; i < MIN(answer->rloc_count, PREFIX_RLOCS_MAX); i++)
		if (address_is_unicast(&answer->rlocs[i].address))
			ARRAY_APPEND(&itrs, answer->rlocs[i].address);
	source->denied_since = itrs.count ? NEVER : instant_earlier(source->denied_since, now);
	timer_start(&server->world->schedule, &source->timer,
		    instant_add(now, world_jitter(server->world,
						  itrs.count || answer->ttl_minutes > 1
							  ? server->settings->source_refresh
							  : INTERVAL_IF_UNREGISTERED)));
	if (!ARRAY_EQUAL(&itrs, &source->itrs) &&
	    (itrs.count || instant_between(source->denied_since, now) >= DENIAL_TIME)) {
		SWAP(source->itrs, itrs);
		log_event("registration", "%s has %u ITRs at another server",
			  eid_text(&source->key).text, source->itrs.count);
		server_tell_of_covered(server, &source->key, now);
	}
	ARRAY_CLEAR(&itrs);
	release_parked(&source->parking_timer, now);
}

/*
 * The timer runs on while no answer comes, so that a source which nobody wants is still discarded.
 */
static void review(struct timer *timer, struct instant now)
{
	struct remote_source *source = container_of(timer, struct remote_source, timer);
	struct server *server = source->home->server;

	if (!source->parked.count && (!watches_next(&server->watches, &source->key, NULL) ||
				      registry_find_prefix(&server->registry, &source->key))) {
		discard(source);
		return;
	}
	lookup_cancel(&source->lookup);
	timer_start(&server->world->schedule, timer,
		    instant_add(now, MAX(server->settings->source_refresh, 3 * SECOND)));
	federation_look_up(source->home, &source->lookup, &source->key, on_answer, NULL, now);
}

static void review_at_once(struct remote_source *source)
{
	timer_start(&world_of(source)->schedule, &source->timer, LONG_AGO);
}

/* If the table is full, this counts the failure and returns NULL. */
static struct remote_source *create(struct federation *federation, const struct eid *key)
{
	struct remote_source *source;

	if (HASH_COUNT(federation->remotes) >= federation->server->settings->max_remote_sources) {
		world_count(federation->server->world, COUNTER_REMOTE_LIMIT);
		return NULL;
	}
	source = NEW(struct remote_source);
	*source = (struct remote_source){ .key = *key,
					  .home = federation,
					  .timer.fire = review,
					  .parking_timer.fire = release_parked,
					  .denied_since = NEVER };
	TABLE_ADD(federation->remotes, source);
	review_at_once(source);
	return source;
}

static bool may_be_remote(const struct federation *federation, const struct eid *source)
{
	return federation_resolves(federation) && federation->server->settings->sites.count &&
	       address_is_unicast(&source->prefix.address) &&
	       !registry_find_prefix(&federation->server->registry, source);
}

const address_list_t *remotes_itrs(struct federation *federation, const struct sg *sg, bool wanted)
{
	const struct eid key = { .instance = sg->instance, .prefix = prefix_of_host(&sg->source) };
	const struct remote_source *source;

	if (!may_be_remote(federation, &key))
		return NULL;
	source = TABLE_FIND(federation->remotes, &key) ?: wanted ? create(federation, &key) : NULL;
	return source ? &source->itrs : NULL;
}

/* A request from an unknown ITR may be the first that we hear of a source, or of its move. */
bool remotes_park(struct federation *federation, const struct admitted_request *admitted,
		  struct instant now)
{
	const struct eid key = { .instance = admitted->eid.instance,
				 .prefix = admitted->eid.prefix };
	const struct mapping_settings *settings = federation->server->settings;
	const struct reader packet = admitted->request->packet;
	struct remote_source *source = TABLE_FIND(federation->remotes, &key);
	struct parked_request *parked;

	if (!eid_to_sg(&admitted->eid, &(struct sg){}) || !may_be_remote(federation, &key) ||
	    (source && address_list_has(&source->itrs, &admitted->reply.remote.address)))
		return false;
	if (packet.left > REQUEST_LENGTH_MAX || federation->parked >= settings->max_waiting ||
	    (!source && !rate_allows(&federation->strangers, SECOND / settings->source_rate,
				     settings->source_rate, now))) {
		world_count(federation->server->world, COUNTER_REMOTE_LIMIT);
		return false;
	}
	source = source ?: create(federation, &key);
	if (!source ||
	    (!source->parked.count && !rate_allows(&source->recheck_limit, SECOND, 4, now)))
		return false;
	if (!source->parked.count) {
		review_at_once(source);
		timer_start(&world_of(source)->schedule, &source->parking_timer,
			    instant_add(now, PARKING_TIME));
	}
	parked = allocate(1, sizeof(*parked) + packet.left);
	*parked = (struct parked_request){ .arrival = *admitted->arrival, .length = packet.left };
	memcpy(parked->bytes, packet.next, packet.left);
	ARRAY_APPEND(&source->parked, parked);
	federation->parked++;
	return true;
}

void remotes_clear(struct federation *federation)
{
	TABLE_FOR_EACH(source, federation->remotes)
		discard(source);
}
