#include "pim/link.h"

#include "base/log.h"
#include "pim/tree.h"

/*
 * RFC 7761 §4.11 makes each holdtime 3.5 times its interval. It also gives the two default delays,
 * which apply on a link where some neighbour announces no delays.
 */
#define HALF_INTERVALS_HELD 7
#define DEFAULT_PROPAGATION_DELAY (500 * MILLISECOND)
#define DEFAULT_OVERRIDE_INTERVAL (2500 * MILLISECOND)
#define TRIGGERED_HELLO_SPACING (50 * MILLISECOND)
#define DOUBT_TIME (5 * TRIGGERED_HELLO_SPACING)

static struct schedule *schedule_of(const struct pim_link *link)
{
	return &link->pim->world->schedule;
}

static uint16_t whole_seconds(duration_t span)
{
	return (uint16_t)((span + SECOND - 1) / SECOND);
}

void link_send_to(const struct pim_link *link, const struct address *source,
		  const struct address *destination, struct writer *message)
{
	pim_write_checksum(message, source, destination);
	world_count(link->pim->world, message->failed ? COUNTER_SEND_FAILED : COUNTER_PIM_SENT);
	if (!message->failed)
		link->pim->ops->send(
			link->pim, link,
			&(struct path){ .remote = { .address = *destination }, .local = *source },
			reader_of(message->start, message->length));
}

void link_send(const struct pim_link *link, struct writer *message)
{
	const struct address routers = pim_all_routers(link->interface.address.family);

	link_send_to(link, &link->interface.address, &routers, message);
}

static uint32_t our_priority(const struct pim_link *link, struct instant now)
{
	return link->interface.cut_off || instant_before(now, link->interface.ready_at)
		       ? 0
		       : link->interface.priority;
}

/* This elects the DR (RFC 7761 §4.3.2). */
static void elect(struct pim_link *link, struct instant now)
{
	const struct pim_neighbor *neighbor;
	struct address best = link->interface.address;
	uint32_t best_priority = our_priority(link, now);
	bool by_priority = true;

	LIST_FOREACH(neighbor, &link->neighbors, siblings)
		by_priority &= neighbor->hello.has_priority;
	LIST_FOREACH(neighbor, &link->neighbors, siblings) {
		if (by_priority && neighbor->hello.priority != best_priority
			    ? neighbor->hello.priority < best_priority
			    : address_compare(&neighbor->address, &best) < 0)
			continue;
		best = neighbor->address;
		best_priority = neighbor->hello.priority;
	}
	if (address_equal(&best, &link->dr))
		return;
	link->dr = best;
	log_event("pim", "%s: the DR is %s", link->interface.name, address_text(&best).text);
	link->pim->election->dr_changed(link->pim->election, now);
	pim_review(link->pim);
}

void link_send_hello(struct pim_link *link, duration_t holdtime, struct instant now)
{
	const struct pim_settings *settings = link->pim->settings;
	uint8_t buffer[PIM_MESSAGE_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	pim_encode_hello(&writer,
			 &(struct pim_hello){ .holdtime = whole_seconds(holdtime),
					      .priority = our_priority(link, now),
					      .generation = link->generation,
					      .propagation_delay = settings->propagation_delay,
					      .override_interval = settings->override_interval },
			 &(address_list_t){ .items = link->interface.secondaries,
					    .count = link->interface.secondary_count });
	link_send(link, &writer);
	link->last_hello = now;
	link->owes_hello = false;
}

static void on_hello_due(struct timer *timer, struct instant now)
{
	struct pim_link *link = container_of(timer, struct pim_link, hello_timer);
	const duration_t holdtime = link->pim->settings->holdtime;

	link_send_hello(link, holdtime, now);
	timer_start(schedule_of(link), timer, instant_add(now, holdtime * 2 / HALF_INTERVALS_HELD));
	if (instant_before(now, link->interface.ready_at))
		timer_hasten(schedule_of(link), timer, link->interface.ready_at);
	elect(link, now);
}

static int compare_queued(const void *first, const void *second)
{
	const struct queued_entry *a = first, *b = second;

	return address_compare(&a->upstream, &b->upstream) ?: address_compare(&a->entry.group, &b->entry.group)
		?: (a->entry.kind != PIM_ANY_SOURCE) - (b->entry.kind != PIM_ANY_SOURCE) ?: (int)b->entry.kind - (int)a->entry.kind
		?: address_compare(&a->entry.address, &b->entry.address) ?: (a->order > b->order) - (a->order < b->order);
}

static void send_entries(const struct pim_link *link, const struct address *upstream,
			 const struct pim_entry *entries, size_t count)
{
	const uint16_t holdtime =
		whole_seconds(link->pim->settings->join_interval * HALF_INTERVALS_HELD / 2);
	uint8_t buffer[PIM_MESSAGE_MAX];

	for (size_t done = 0; done < count;) {
		struct writer writer = writer_of(buffer, sizeof(buffer));

		done += pim_encode_join_prune(&writer, upstream, holdtime, entries + done,
					      count - done);
		link_send(link, &writer);
	}
}

static void empty_outbox(struct timer *timer, struct instant now)
{
	struct pim_link *link = container_of(timer, struct pim_link, outbox_timer);
	ARRAY(struct pim_entry) batch = {};

	/* A neighbour takes no Join from a router that it has not heard (§4.3.1). */
	if (link->owes_hello)
		link_send_hello(link, link->pim->settings->holdtime, now);
	ARRAY_SORT(&link->outbox, compare_queued);
	FOR_EACH(queued, &link->outbox) {
		const struct queued_entry *next = queued + 1;
		const bool last = next == link->outbox.items + link->outbox.count ||
				  !address_equal(&next->upstream, &queued->upstream);

		if (last ||
		    memcmp(&next->entry, &queued->entry, offsetof(struct pim_entry, join)) != 0)
			ARRAY_APPEND(&batch, queued->entry);
		if (last) {
			send_entries(link, &queued->upstream, batch.items, batch.count);
			batch.count = 0;
		}
	}
	ARRAY_CLEAR(&batch);
	ARRAY_CLEAR(&link->outbox);
}

void link_queue(struct pim_link *link, const struct address *upstream,
		const struct pim_entry *entry, struct instant now)
{
	ARRAY_APPEND(&link->outbox, (struct queued_entry){ .upstream = *upstream,
							   .entry = *entry,
							   .order = link->outbox.count });
	timer_hasten(schedule_of(link), &link->outbox_timer, now);
}

struct pim_neighbor *link_neighbor(const struct pim_link *link, const struct address *address)
{
	struct pim_neighbor *neighbor, *by_secondary = NULL;

	LIST_FOREACH(neighbor, &link->neighbors, siblings) {
		if (address_equal(&neighbor->address, address))
			return neighbor;
		if (!by_secondary && address_list_has(&neighbor->secondaries, address))
			by_secondary = neighbor;
	}
	return by_secondary;
}

bool link_has_address(const struct pim_link *link, const struct address *address)
{
	for (uint32_t i = 0; i < link->interface.secondary_count; i++)
		if (address_equal(&link->interface.secondaries[i], address))
			return true;
	return address_equal(&link->interface.address, address);
}

static struct pim_hello agreed_delays(const struct pim_link *link)
{
	struct pim_hello agreed = { .propagation_delay = link->pim->settings->propagation_delay,
				    .override_interval = link->pim->settings->override_interval };
	const struct pim_neighbor *neighbor;

	LIST_FOREACH(neighbor, &link->neighbors, siblings) {
		if (!neighbor->hello.has_delays)
			return (struct pim_hello){ .propagation_delay = DEFAULT_PROPAGATION_DELAY,
						   .override_interval = DEFAULT_OVERRIDE_INTERVAL };
		agreed.propagation_delay =
			MAX(agreed.propagation_delay, neighbor->hello.propagation_delay);
		agreed.override_interval =
			MAX(agreed.override_interval, neighbor->hello.override_interval);
	}
	return agreed;
}

duration_t link_prune_delay(const struct pim_link *link)
{
	const struct pim_hello agreed = agreed_delays(link);

	return link->neighbor_count > 1 ? agreed.propagation_delay + agreed.override_interval : 0;
}

duration_t link_override_interval(const struct pim_link *link)
{
	return agreed_delays(link).override_interval;
}

static void discard_neighbor(struct pim_neighbor *neighbor)
{
	neighbor->link->neighbor_count--;
	timer_stop(schedule_of(neighbor->link), &neighbor->timer);
	LIST_REMOVE(neighbor, siblings);
	ARRAY_CLEAR(&neighbor->secondaries);
	free(neighbor);
}

static void lose_neighbor(struct timer *timer, struct instant now)
{
	struct pim_neighbor *neighbor = container_of(timer, struct pim_neighbor, timer);
	struct pim_link *link = neighbor->link;

	log_info("%s: PIM neighbour %s has gone", link->interface.name,
		 address_text(&neighbor->address).text);
	trees_forget_neighbor(link, &neighbor->address, now);
	discard_neighbor(neighbor);
	elect(link, now);
	pim_review(link->pim);
}

static struct pim_neighbor *add_neighbor(struct pim_link *link, const struct address *address,
					 struct instant now)
{
	struct pim_neighbor *neighbor;

	if (link->neighbor_count >= link->pim->settings->max_neighbors) {
		world_complain(link->pim->world, COUNTER_PIM_LIMIT, now,
			       "%s: PIM neighbour %s refused: raise max-neighbors in [pim]",
			       link->interface.name, address_text(address).text);
		return NULL;
	}
	neighbor = NEW(struct pim_neighbor);
	*neighbor = (struct pim_neighbor){ .link = link,
					   .address = *address,
					   .timer.fire = lose_neighbor };
	LIST_INSERT_HEAD(&link->neighbors, neighbor, siblings);
	link->neighbor_count++;
	log_info("%s: PIM neighbour %s", link->interface.name, address_text(address).text);
	return neighbor;
}

/* This returns true if the neighbour's secondary addresses have changed. */
static bool take_secondaries(struct pim_neighbor *neighbor, struct reader addresses)
{
	address_list_t fresh = {};
	struct address address;
	bool changed;

	while (fresh.count < PIM_SECONDARIES_MAX && pim_next_address(&addresses, &address))
		ARRAY_APPEND(&fresh, address);
	changed = !ARRAY_EQUAL(&fresh, &neighbor->secondaries);
	ARRAY_CLEAR(&neighbor->secondaries);
	neighbor->secondaries = fresh;
	return changed;
}

void link_receive_hello(struct pim_link *link, const struct address *sender,
			const struct pim_hello *hello, struct instant now)
{
	struct pim_neighbor *neighbor = link_neighbor(link, sender);
	bool is_new;

	if (neighbor && !address_equal(&neighbor->address, sender))
		neighbor = NULL;
	if (!hello->holdtime) {
		if (neighbor)
			lose_neighbor(&neighbor->timer, now);
		return;
	}
	is_new = !neighbor || neighbor->hello.generation != hello->generation;
	neighbor = neighbor ?: add_neighbor(link, sender, now);
	if (!neighbor)
		return;
	neighbor->hello = *hello;
	timer_start(schedule_of(link), &neighbor->timer,
		    hello->holdtime == PIM_HOLD_FOREVER
			    ? NEVER
			    : instant_add(now, hello->holdtime * SECOND));
	if (is_new) {
		neighbor->since = now;
		link->owes_hello = true;
		timer_hasten(
			schedule_of(link), &link->hello_timer,
			instant_later(now, instant_add(link->last_hello, TRIGGERED_HELLO_SPACING)));
		trees_forget_neighbor(link, sender, now);
	}
	if (take_secondaries(neighbor, hello->secondaries) || is_new)
		pim_review(link->pim);
	elect(link, now);
}

/* A new generation ID is the one way to ask for a Hello. */
void link_doubt(struct pim_neighbor *neighbor, struct instant now)
{
	neighbor->link->generation++;
	timer_start(schedule_of(neighbor->link), &neighbor->link->hello_timer, now);
	timer_hasten(schedule_of(neighbor->link), &neighbor->timer, instant_add(now, DOUBT_TIME));
}

struct pim_link *link_create(struct pim *pim, uint32_t vif, const struct pim_interface *interface,
			     struct instant now)
{
	struct pim_link *link = NEW(struct pim_link);

	*link = (struct pim_link){ .pim = pim,
				   .vif = vif,
				   .interface = *interface,
				   .generation = (uint32_t)pim->world->random(pim->world),
				   .dr = interface->address,
				   .owes_hello = true,
				   .hello_timer.fire = on_hello_due,
				   .outbox_timer.fire = empty_outbox };
	timer_start(schedule_of(link), &link->hello_timer, now);
	return link;
}

void link_change(struct pim_link *link, const struct pim_interface *interface, struct instant now)
{
	if (memcmp(&link->interface, interface, sizeof(*interface)) != 0)
		timer_start(schedule_of(link), &link->hello_timer, now);
	link->interface = *interface;
}

void link_destroy(struct pim_link *link, struct instant now)
{
	struct pim_neighbor *neighbor, *next;

	empty_outbox(&link->outbox_timer, now);
	link_send_hello(link, 0, now);
	LIST_FOREACH_SAFE(neighbor, &link->neighbors, siblings, next)
		discard_neighbor(neighbor);
	timer_stop(schedule_of(link), &link->hello_timer);
	timer_stop(schedule_of(link), &link->outbox_timer);
	free(link);
}
