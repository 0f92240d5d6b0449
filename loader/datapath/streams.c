#include "datapath/streams.h"

#include "datapath/list_room.h"
#include "forwarding/route.h"

#define CHANGES_PER_TURN 512
/*
 * A round of meter readings starts a second after the last ends. Over 100,000 streams a round takes
 * 10 seconds.
 */
#define METERS_PER_TURN 200
#define METER_TURN_INTERVAL (20 * MILLISECOND)

static const struct ifaces *ifaces_of(const struct streams *streams)
{
	return streams->lists->adjacencies->ifaces;
}

static struct world *world_of(const struct streams *streams)
{
	return streams->lists->adjacencies->world;
}

static void move_to(struct stream *stream, struct stream_queue *queue)
{
	const uint32_t step = (uint32_t)(!!queue - !!stream->queue);

	if (stream->list)
		stream->list->changing += step;
	if (stream->former)
		stream->former->changing += step;
	if (stream->queue)
		TAILQ_REMOVE(stream->queue, stream, link);
	stream->queue = queue;
	if (queue)
		TAILQ_INSERT_TAIL(queue, stream, link);
}

/* The timer is due at once, but fires only after the other events of this turn of the loop. */
static void ask_for_turn(struct streams *streams)
{
	timer_hasten(&world_of(streams)->schedule, &streams->timer, LONG_AGO);
}

static void on_route_changed(struct forwarding_observer *observer, const struct sg *sg)
{
	struct streams *streams = container_of(observer, struct streams, observer);
	struct stream *stream = TABLE_FIND(streams->table, sg);

	if (!stream) {
		stream = NEW(struct stream);
		stream->key = *sg;
		TABLE_ADD(streams->table, stream);
	}
	if (stream->queue != &streams->changed)
		move_to(stream, &streams->changed);
	ask_for_turn(streams);
}

static void discard(struct streams *streams, struct stream *stream)
{
	if (streams->next_to_meter == stream)
		streams->next_to_meter = stream->hh.next;
	streams->installed -= stream->installed;
	move_to(stream, NULL);
	list_release(streams->lists, stream->list);
	list_release(streams->lists, stream->former);
	TABLE_REMOVE(streams->table, stream);
	free(stream);
}

static void uninstall(struct streams *streams, struct stream *stream)
{
	const struct programs *programs = ifaces_of(streams)->programs;
	const struct stream_key key = stream_key_of(&stream->key);

	if (stream->installed) {
		bpf_map_delete_elem(programs->map.streams, &key);
		bpf_map_delete_elem(programs->map.stream_counters, &key);
	}
	discard(streams, stream);
}

/*
 * For a stream from our site the incoming link decides. A stream from the core keeps its TTL if any
 * link that gets it says so.
 */
static bool keeps_ttl(const struct streams *streams, const struct route *route)
{
	const vif_set_t deciding =
		route->incoming_vif ? vif_bit(route->incoming_vif) : route->links;
	for (vif_set_t rest = deciding; rest; rest &= rest - 1)
		if (vif_keeps_ttl(ifaces_of(streams), first_vif(rest)))
			return true;
	return route->relays && !deciding;
}

static __be32 last_word_of(const struct address *group)
{
	__be32 word = 0;

	if (group->family)
		memcpy(&word, group->bytes + family_bytes(group->family) - sizeof(word),
		       sizeof(word));
	return word;
}

static struct stream_value value_of(const struct streams *streams, const struct route *route,
				    const struct list *list, const struct list *former)
{
	return (struct stream_value){
		.list = list ? list->id : 0,
		.incoming_vif = (uint8_t)route->incoming_vif,
		.keep_ttl = keeps_ttl(streams, route),
		.held = route->held,
		.standby = route->standby,
		.relays = route->relays,
		.is_newcomer = route->is_newcomer,
		.former_list = former ? former->id : 0,
		.version = route->version,
		.via = last_word_of(&route->via),
		.watched = route->watched,
		.yielded = route->yielded,
	};
}

/* The result is 0 or a negative errno, which is -E2BIG if a map is full. */
static int write_value(struct streams *streams, struct stream *stream, struct stream_value value)
{
	const struct programs *programs = ifaces_of(streams)->programs;
	const struct stream_key key = stream_key_of(&stream->key);
	int result = 0;

	if (stream->installed && memcmp(&value, &stream->value, sizeof(value)) == 0)
		return 0;
	if (!stream->installed)
		result = programs_zero(programs, programs->map.stream_counters, &key,
				       sizeof(struct stream_counters_value));
	result = result ?: bpf_map_update_elem(programs->map.streams, &key, &value, BPF_ANY);
	if (result) {
		if (!stream->installed)
			bpf_map_delete_elem(programs->map.stream_counters, &key);
		return result;
	}
	streams->installed += !stream->installed;
	stream->installed = true;
	stream->value = value;
	return 0;
}

/* It returns false, with the cause counted, if the kernel does not take the value. */
static bool install(struct streams *streams, struct stream *stream, struct stream_value value,
		    struct instant now)
{
	const int result = write_value(streams, stream, value);

	if (result == -E2BIG)
		world_complain(world_of(streams), COUNTER_STREAM_LIMIT, now,
			       "no room for %s in the kernel: raise max-streams in [xtr]",
			       sg_text(&stream->key).text);
	else if (result)
		world_complain(world_of(streams), COUNTER_KERNEL_FAILED, now,
			       "cannot update the streams map: %s", strerror(-result));
	return !result;
}

/* A route that leads nowhere needs no list. */
static bool hold_list(struct streams *streams, const struct route *route, struct list *old,
		      struct list **list)
{
	const bool needed = route->links || route->hosts || route->rlocs;

	*list = needed ? list_hold_instead(streams->lists, route, old) : NULL;
	return *list || !needed;
}

/* The stream leaves its queue, and the caller gets the lists that it had. */
static void exchange_lists(struct streams *streams, struct stream *stream, struct list **list,
			   struct list **former)
{
	move_to(stream, NULL);
	SWAP(stream->list, *list);
	SWAP(stream->former, *former);
	streams->room_was_made |= *list && (*list)->superseded;
}

/* This returns false if there is no room for the route's lists. */
static bool write_route(struct streams *streams, struct stream *stream, const struct route *route,
			struct instant now)
{
	const struct route former_route = { .links = route->links,
					    .hosts = route->hosts,
					    .rlocs = route->former };
	struct list *list = NULL, *former = NULL;
	const bool has_room = hold_list(streams, route, stream->list, &list) &&
			      (!route->relays || !route->version ||
			       hold_list(streams, &former_route, stream->former, &former));

	if (has_room && install(streams, stream, value_of(streams, route, list, former), now))
		exchange_lists(streams, stream, &list, &former);
	list_release(streams->lists, list);
	list_release(streams->lists, former);
	return has_room;
}

/*
 * A stream whose new list has no room still stops sending to the RLOCs that have left. Once every
 * stream has dropped such an RLOC, another RLOC can have its place. This says whether any was
 * dropped.
 */
static bool drop_unwanted_rlocs(struct streams *streams, struct stream *stream,
				const struct route *route, struct instant now)
{
	address_list_t wanted = route_all_rlocs(route);
	struct list *list = NULL, *former = NULL;
	struct stream_value value = stream->value;
	bool dropped = list_hold_remainder(streams->lists, stream->list, &wanted, &list) &&
		       list_hold_remainder(streams->lists, stream->former, &wanted, &former) &&
		       (list != stream->list || former != stream->former);

	value.list = list ? list->id : 0;
	value.former_list = former ? former->id : 0;
	dropped = dropped && install(streams, stream, value, now);
	if (dropped) {
		exchange_lists(streams, stream, &list, &former);
		move_to(stream, &streams->refused);
		streams->room_was_made = true;
	}
	list_release(streams->lists, list);
	list_release(streams->lists, former);
	ARRAY_CLEAR(&wanted);
	return dropped;
}

static const struct sg *find_owner(const struct streams *streams, const struct list *list)
{
	TABLE_FOR_EACH(stream, streams->table)
		if (list && (stream->list == list || stream->former == list))
			return &stream->key;
	return NULL;
}

static void write_stream(struct streams *streams, struct stream *stream, struct instant now)
{
	struct route route;
	enum list_limit limit;

	if (!forwarding_route(streams->forwarding, &stream->key, &route)) {
		uninstall(streams, stream);
		return;
	}
	move_to(stream, &streams->refused);
	if (write_route(streams, stream, &route, now))
		return;
	limit = streams->lists->limit_reached;
	if (drop_unwanted_rlocs(streams, stream, &route, now))
		write_route(streams, stream, &route, now);
	else if (world_fault(world_of(streams), COUNTER_LIST_LIMIT, now))
		lists_log_refusal(
			streams->lists,
			&(struct list_refusal){ .limit = limit,
						.sg = &stream->key,
						.route = &route,
						.with_longest_list = find_owner(
							streams, lists_longest(streams->lists)) });
}

static void write_changes(struct timer *timer, struct instant now)
{
	struct streams *streams = container_of(timer, struct streams, timer);

	for (uint32_t i = 0; i < CHANGES_PER_TURN && !TAILQ_EMPTY(&streams->changed); i++)
		write_stream(streams, TAILQ_FIRST(&streams->changed), now);
	if (TAILQ_EMPTY(&streams->changed) && streams->room_was_made) {
		streams->room_was_made = false;
		streams_retry_refused(streams);
	}
	if (!TAILQ_EMPTY(&streams->changed))
		timer_start(&world_of(streams)->schedule, timer, instant_add(now, 1));
	devmaps_work(&streams->lists->devmaps);
}

static void read_meters(struct timer *timer, struct instant now)
{
	struct streams *streams = container_of(timer, struct streams, meter_timer);
	struct stream *stream = streams->next_to_meter ?: streams->table;

	for (uint32_t i = 0; stream && i < METERS_PER_TURN; i++, stream = stream->hh.next) {
		const struct stream_counters_value counted =
			streams_counters(streams, &stream->key);

		meter_read(&stream->meter, counted.packets, counted.bytes, now);
	}
	streams->next_to_meter = stream;
	timer_start(&world_of(streams)->schedule, timer,
		    instant_add(now, stream ? METER_TURN_INTERVAL : SECOND));
}

void streams_init(struct streams *streams, const struct forwarding *forwarding, struct lists *lists)
{
	*streams = (struct streams){
		.observer.route_changed = on_route_changed,
		.forwarding = forwarding,
		.lists = lists,
		.timer.fire = write_changes,
		.meter_timer.fire = read_meters,
	};
	timer_start(&world_of(streams)->schedule, &streams->meter_timer, LONG_AGO);
	TAILQ_INIT(&streams->changed);
	TAILQ_INIT(&streams->refused);
}

void streams_clear(struct streams *streams)
{
	TABLE_FOR_EACH(stream, streams->table)
		discard(streams, stream);
	timer_stop(&world_of(streams)->schedule, &streams->timer);
	timer_stop(&world_of(streams)->schedule, &streams->meter_timer);
}

void streams_write_now(struct streams *streams, const struct sg *sg, struct instant now)
{
	struct stream *stream = TABLE_FIND(streams->table, sg);

	if (stream && stream->queue == &streams->changed)
		write_stream(streams, stream, now);
}

void streams_retry_refused(struct streams *streams)
{
	while (!TAILQ_EMPTY(&streams->refused)) {
		move_to(TAILQ_FIRST(&streams->refused), &streams->changed);
		ask_for_turn(streams);
	}
}

struct stream_counters_value streams_counters(const struct streams *streams, const struct sg *sg)
{
	const struct programs *programs = ifaces_of(streams)->programs;
	const struct stream_key key = stream_key_of(sg);
	struct stream_counters_value counters;

	programs_sum(programs, programs->map.stream_counters, &key, &counters, sizeof(counters));
	return counters;
}
