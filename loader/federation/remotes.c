/* The ITRs of sources that have registered with another Map-Server (8378bis §4.3). */
#include "federation/federation.h"

#define INTERVAL_IF_UNREGISTERED SECOND
/* A server that has lost a registration has it again within this time. */
#define DENIAL_TIME (30 * SECOND)
/* This is long enough to get round a dead DDT node, and shorter than the requester waits. */
#define PARKING_TIME (800 * MILLISECOND)

struct parked_request {
	struct remote_source *source;
	struct holding holding;
	struct path arrival;
	size_t length;
	uint8_t bytes[];
};

struct remote_source {
	struct eid key;
	UT_hash_handle hh;
	struct federation *home;
	struct holding holding;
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

static void free_parked(struct parked_request *parked)
{
	struct federation *federation = parked->source->home;

	holdings_release(&federation->parked_holdings, &parked->holding);
	federation->parked--;
	free(parked);
}

static void discard(struct remote_source *source)
{
	FOR_EACH(request, &source->parked)
		free_parked(*request);
	holdings_release(&source->home->remote_holdings, &source->holding);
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
	source->home->releasing = source;
	FOR_EACH(parked, &source->parked) {
		if (!message_decode(reader_of((*parked)->bytes, (*parked)->length), &request))
			federation_route(source->home, &request, &(*parked)->arrival, false, now);
		free_parked(*parked);
	}
	source->home->releasing = NULL;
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

static bool make_room_for_source(struct federation *federation, const struct owner *owner)
{
	struct world *world = federation->server->world;
	struct holding *yielding;

	if (HASH_COUNT(federation->remotes) < federation->server->settings->max_remote_sources)
		return true;
	yielding = holdings_find_yielding(&federation->remote_holdings, owner, 1);
	if (!yielding || (federation->releasing && yielding == &federation->releasing->holding))
		return false;
	/* Not every caller knows the time, and that of our last lookup is near enough for the log.
	 */
	holdings_complain(world, &yielding->account->key, "max-remote-sources in [mapping]",
			  federation->resolver.last_sent);
	discard(container_of(yielding, struct remote_source, holding));
	return true;
}

/* If there is no room, this counts the failure and returns NULL. */
static struct remote_source *create(struct federation *federation, const struct eid *key,
				    const struct owner *owner)
{
	struct remote_source *source;

	if (!make_room_for_source(federation, owner)) {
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
	holdings_hold(&federation->remote_holdings, &source->holding, owner, 1);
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
	source = TABLE_FIND(federation->remotes, &key);
	if (!source && wanted) {
		const struct owner owner = server_owner_of_stream(federation->server, sg);

		source = create(federation, &key, &owner);
	}
	return source ? &source->itrs : NULL;
}

/* The request that gives way is dropped, and its ITR asks again. */
static bool make_room_to_park(struct federation *federation, const struct owner *owner,
			      struct instant now)
{
	struct parked_request *parked;
	struct holding *yielding;
	uint32_t index = 0;

	if (federation->parked < federation->server->settings->max_waiting)
		return true;
	yielding = holdings_find_yielding(&federation->parked_holdings, owner, 1);
	if (!yielding)
		return false;
	holdings_complain(federation->server->world, &yielding->account->key,
			  "max-waiting in [mapping]", now);
	parked = container_of(yielding, struct parked_request, holding);
	while (parked->source->parked.items[index] != parked)
		index++;
	ARRAY_REMOVE(&parked->source->parked, index);
	free_parked(parked);
	return true;
}

/* The owner with the most sources cannot empty the bucket for the others, whose burst is longer.
 */
static bool may_look_up_another(struct federation *federation, const struct owner *owner,
				struct instant now)
{
	const uint32_t rate = federation->server->settings->source_rate;

	return rate_allows(&federation->strangers, SECOND / rate, rate, now) ||
	       (holdings_find_yielding(&federation->remote_holdings, owner, 1) &&
		rate_allows(&federation->strangers, SECOND / rate, 2 * rate, now));
}

/* A request from an unknown ITR may be the first that we hear of a source, or of its move. */
bool remotes_park(struct federation *federation, const struct admitted_request *admitted,
		  struct instant now)
{
	const struct eid key = { .instance = admitted->eid.instance,
				 .prefix = admitted->eid.prefix };
	const struct reader packet = admitted->request->packet;
	struct remote_source *source = TABLE_FIND(federation->remotes, &key);
	struct parked_request *parked;
	struct owner owner;

	if (!eid_to_sg(&admitted->eid, &(struct sg){}) || !may_be_remote(federation, &key) ||
	    (source && address_list_has(&source->itrs, &admitted->reply.remote.address)))
		return false;
	owner = server_owner_of_request(federation->server, admitted);
	if (packet.left > REQUEST_LENGTH_MAX ||
	    (!source && !may_look_up_another(federation, &owner, now)) ||
	    !make_room_to_park(federation, &owner, now)) {
		world_count(federation->server->world, COUNTER_REMOTE_LIMIT);
		return false;
	}
	source = source ?: create(federation, &key, &owner);
	if (!source ||
	    (!source->parked.count && !rate_allows(&source->recheck_limit, SECOND, 4, now)))
		return false;
	if (!source->parked.count) {
		review_at_once(source);
		timer_start(&world_of(source)->schedule, &source->parking_timer,
			    instant_add(now, PARKING_TIME));
	}
	parked = allocate(1, sizeof(*parked) + packet.left);
	*parked = (struct parked_request){ .source = source,
					   .arrival = *admitted->arrival,
					   .length = packet.left };
	memcpy(parked->bytes, packet.next, packet.left);
	ARRAY_APPEND(&source->parked, parked);
	holdings_hold(&federation->parked_holdings, &parked->holding, &owner, 1);
	federation->parked++;
	return true;
}

void remotes_clear(struct federation *federation)
{
	TABLE_FOR_EACH(source, federation->remotes)
		discard(source);
}
