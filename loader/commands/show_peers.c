/*
 * For `show peers`, the mapping system lists the hosts, and we then probe each host on both of its
 * UDP ports.
 */
#include "commands/arguments.h"
#include "commands/lookup_request.h"
#include "commands/show.h"
#include "wire/extensions.h"

/* A thousand peers take a third of a second, and their answers do not all come at once. */
#define PEERS_PER_TURN 16
#define TURN_INTERVAL (5 * MILLISECOND)

#define LOOKUP_ATTEMPTS 3
/* Whatever request-retry is, the reply must end before lispcastctl gives up on it. */
#define WAIT_MAX (10 * SECOND)

struct peer_query;

struct probed_peer {
	struct peer_query *query;
	struct address rloc;
	struct lookup_request control_port;
	struct lookup_request data_port;
	struct instant probed_at;
	duration_t round_trip; /* 0 if it is not known */
};

struct peer_query {
	struct control_job job;
	struct control_client *client;
	struct command_context *context;
	struct eid entry;
	struct lookup_request list;
	struct timer turn_timer;
	struct timer end_timer;
	struct probed_peer *peers;
	uint32_t count;
	uint32_t probed_count;
	uint32_t answer_count;
};

static struct schedule *schedule_of(const struct peer_query *query)
{
	return &query->context->world->schedule;
}

static const char *state_of(const struct probed_peer *peer)
{
	if (!peer->query->context->xtr)
		return "not probed";
	if (peer->control_port.answered)
		return peer->data_port.answered ? "up" : "data port blocked";
	return peer->data_port.answered ? "control port blocked" : "no answer";
}

static json_t *describe_addresses(const struct probed_peer *peer)
{
	const struct lookup_request *answer =
		peer->control_port.answered ? &peer->control_port : &peer->data_port;
	json_t *addresses = json_array();

	FOR_EACH(rloc, &answer->rlocs)
		if (rloc->priority == PRIORITY_NEVER &&
		    json_array_size(addresses) < PEER_ADDRESSES_MAX)
			json_array_append_new(addresses, json_address(&rloc->address));
	return addresses;
}

static void conclude(struct timer *timer, UNUSED struct instant now)
{
	const struct peer_query *query = container_of(timer, struct peer_query, end_timer);

	if (!query->list.answered) {
		control_fail(
			query->client,
			"no Map-Server answers with the list of hosts: check that one runs, that UDP port %d is open, and that show status says registered",
			LISP_CONTROL_PORT);
		return;
	}
	for (uint32_t i = 0; i < query->count; i++) {
		const struct probed_peer *peer = &query->peers[i];

		control_send_row(
			query->client,
			JSON_ROW({ "instance", json_count(query->entry.instance) },
				 { "rloc", json_address(&peer->rloc) },
				 { "state", json_text(state_of(peer)) },
				 { "round_trip_microseconds",
				   peer->round_trip ? json_integer(peer->round_trip) : NULL },
				 { "addresses", describe_addresses(peer) }));
	}
	control_finish(query->client);
}

static void note_answer(struct probed_peer *peer, const struct lookup_request *probe,
			struct instant now)
{
	struct peer_query *query = peer->query;

	/* A repeated probe has the same nonce, so we cannot tell which probe was answered. */
	if (!peer->round_trip && probe->lookup.attempts == 1)
		peer->round_trip = MAX(instant_between(peer->probed_at, now), 1);
	if (++query->answer_count == 2 * query->count)
		timer_start(schedule_of(query), &query->end_timer, now);
}

static void on_control_port(struct lookup_request *probe, struct instant now)
{
	note_answer(container_of(probe, struct probed_peer, control_port), probe, now);
}

static void on_data_port(struct lookup_request *probe, struct instant now)
{
	note_answer(container_of(probe, struct probed_peer, data_port), probe, now);
}

static void probe_some(struct timer *timer, struct instant now)
{
	struct peer_query *query = container_of(timer, struct peer_query, turn_timer);
	const uint32_t end = MIN(query->probed_count + PEERS_PER_TURN, query->count);
	/* Each probe has the time to be sent twice, and to be answered from far away. */
	const duration_t wait =
		MIN(query->context->config->xtr.request_retry + SECOND / 2, WAIT_MAX);

	while (query->probed_count < end) {
		struct probed_peer *peer = &query->peers[query->probed_count++];

		peer->probed_at = clock_now();
		peer->control_port.heard = on_control_port;
		peer->data_port.heard = on_data_port;
		lookup_request_probe(&peer->control_port, query->context, &query->entry,
				     &peer->rloc, LOOKUP_PROBE, now);
		lookup_request_probe(&peer->data_port, query->context, &query->entry, &peer->rloc,
				     LOOKUP_TUNNELED_PROBE, now);
	}
	if (end < query->count)
		timer_start(schedule_of(query), timer, instant_add(now, TURN_INTERVAL));
	else
		timer_start(schedule_of(query), &query->end_timer, instant_add(now, wait));
}

/* The result is sorted, and the caller clears it. */
static address_list_t others_on(const struct lookup_request *list,
				const struct command_context *context)
{
	address_list_t others = {};

	FOR_EACH(rloc, &list->rlocs)
		if (!rloc->rank && !rloc_is_rtr(rloc) && address_is_unicast(&rloc->address) &&
		    !(context->xtr &&
		      address_list_has(&context->xtr->identity.rlocs, &rloc->address)))
			ARRAY_APPEND(&others, rloc->address);
	if (others.count)
		others.count = addresses_normalize(others.items, others.count);
	return others;
}

static void on_list(struct lookup_request *list, struct instant now)
{
	struct peer_query *query = container_of(list, struct peer_query, list);
	address_list_t others = others_on(list, query->context);

	query->count = MIN(others.count, RECORD_RLOCS_MAX);
	query->peers = allocate(MAX(query->count, 1), sizeof(*query->peers));
	for (uint32_t i = 0; i < query->count; i++)
		query->peers[i] = (struct probed_peer){ .query = query, .rloc = others.items[i] };
	ARRAY_CLEAR(&others);
	timer_stop(schedule_of(query), &query->end_timer);
	/* A node that is only a Map-Server has no RLOC to probe from. */
	timer_start(schedule_of(query),
		    query->count && query->context->xtr ? &query->turn_timer : &query->end_timer,
		    now);
}

static void free_query(struct control_job *job)
{
	struct peer_query *query = container_of(job, struct peer_query, job);

	for (uint32_t i = 0; i < query->probed_count; i++) {
		lookup_request_clear(&query->peers[i].control_port);
		lookup_request_clear(&query->peers[i].data_port);
	}
	lookup_request_clear(&query->list);
	timer_stop(schedule_of(query), &query->turn_timer);
	timer_stop(schedule_of(query), &query->end_timer);
	free(query->peers);
	free(query);
}

static void start_query(struct command_context *context, struct control_client *client,
			uint32_t instance, struct instant now)
{
	const duration_t wait = MIN(LOOKUP_ATTEMPTS * context->config->xtr.request_retry, WAIT_MAX);
	struct peer_query *query = NEW(struct peer_query);

	*query = (struct peer_query){
		.job.free = free_query,
		.client = client,
		.context = context,
		.entry = eid_of_sg(&(struct sg){ .instance = instance, .group = GROUP_PEERS }),
		.turn_timer.fire = probe_some,
		.end_timer.fire = conclude,
	};
	timer_start(schedule_of(query), &query->end_timer, instant_add(now, wait));
	lookup_request_send(&query->list, context, &query->entry, on_list, now);
	if (query->list.answered && !query->peers)
		on_list(&query->list, now);
	control_start_job(client, &query->job);
}

/* The instance is that of the link named, or else of [host], or else of all site links. */
void show_peers(struct command_context *context, struct control_client *client,
		const struct control_request *request, struct instant now)
{
	const struct config *config = context->config;
	const struct host_settings *host = &config->datapath.host;
	uint32_t instance = config->xtr.rtr.instance;

	if (!request->link && (host->transparent || host->addresses.count))
		instance = host->instance;
	else if (config->roles & ROLE_XTR &&
		 !arguments_vifs(&context->datapath->ifaces, client, request, &instance))
		return;
	start_query(context, client, instance, now);
}
