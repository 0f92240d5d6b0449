#include "etr/registrar.h"

#include "base/host_name.h"
#include "wire/extensions.h"

/* A large table goes out at a pace that the server's socket can take. */
#define MESSAGES_PER_TURN 16
#define TURN_INTERVAL MILLISECOND

/* A server is silent after this many unanswered probes. A lossy core must not make it seem so. */
#define PROBES_IF_UNTRIED 2
#define PROBES_IF_KNOWN 10
/* After this many lost probes, all the repeats of a change may have been lost as well. */
#define PROBES_OF_AN_OUTAGE 5

/* A lossy core soon loses three refreshes in a row, so there we send this many times as often. */
#define REFRESH_SPEEDUP 4
/* RFC 9301 §8.2. */
#define SERVERS_DEFAULT_TIMEOUT (3 * MINUTE)

static struct schedule *schedule_of(const struct registrar *registrar)
{
	return &registrar->identity->world->schedule;
}

static void dequeue(struct registration *registration)
{
	if (registration->queue)
		TAILQ_REMOVE(registration->queue, registration, waiting);
	registration->queue = NULL;
	timer_stop(schedule_of(registration->registrar), &registration->timer);
}

static void enqueue(struct registration *registration, enum registrar_queue queue,
		    struct instant now)
{
	struct registrar *registrar = registration->registrar;

	dequeue(registration);
	registration->queue =
		&registrar->queues[registration_is_prefix(registration) ? QUEUE_PREFIXES : queue];
	TAILQ_INSERT_TAIL(registration->queue, registration, waiting);
	if (!timer_is_running(&registrar->send_timer))
		timer_start(schedule_of(registrar), &registrar->send_timer, now);
}

static void discard(struct registration *registration)
{
	dequeue(registration);
	TABLE_REMOVE(registration->registrar->registrations, registration);
	free(registration);
}

static void set_acknowledged(struct registration *registration, bool acknowledged)
{
	registration->registrar->acknowledged_count -= registration->acknowledged;
	registration->acknowledged = acknowledged;
	registration->registrar->acknowledged_count += acknowledged;
}

static void on_due(struct timer *timer, struct instant now)
{
	struct registration *registration = container_of(timer, struct registration, timer);
	const struct registrar *registrar = registration->registrar;

	if (registration_is_prefix(registration) && registration->wanted &&
	    registration->sends >= REGISTER_PATIENCE) {
		set_acknowledged(registration, false);
		if (registrar->state == SERVER_ANSWERS &&
		    registration->sends == REGISTER_PATIENCE + 1)
			log_warning(
				"Map-Server %s accepts our key but not the prefix %s: add it to eid-prefix in its [site], or leave it out of ours",
				address_text(&registrar->server->address).text,
				eid_text(&registration->key).text);
	}
	enqueue(registration, QUEUE_REPEATS, now);
}

static bool is_lossy(const struct registrar *registrar, struct instant now)
{
	return registrar->state != SERVER_SILENT &&
	       (instant_before(now, registrar->lossy_until) || registrar->probes > 1);
}

static duration_t doubled(duration_t first, uint32_t times, duration_t most)
{
	return MIN(first << MIN(times, 16), most);
}

/* `refresh` is common to a message, so that its records stay together. */
static void plan_next_send(struct registration *registration, duration_t refresh,
			   struct instant now)
{
	const struct registrar *registrar = registration->registrar;
	const struct xtr_settings *settings = registrar->identity->settings;
	duration_t pause = refresh;

	dequeue(registration);
	if (!registration->sends)
		registration->first_nonce = registrar->identity->nonce;
	if (registration_is_prefix(registration) && registration->wanted &&
	    is_lossy(registrar, now)) {
		pause = settings->register_retry;
	} else if (registration_is_prefix(registration) && registration->wanted) {
		pause = doubled(settings->register_retry, registration->sends,
				registrar->state == SERVER_ANSWERS ? refresh
								   : settings->register_retry_max);
	} else if (registration->sends < settings->register_repeats) {
		const bool was_halfway = registration->halfway;

		registration->halfway = !was_halfway && is_lossy(registrar, now);
		pause = doubled(settings->repeat_interval, registration->sends, refresh) /
			(was_halfway || registration->halfway ? 2 : 1);
	} else if (!registration->wanted &&
		   (!registrar->probes ||
		    instant_between(registration->since, now) > SERVERS_DEFAULT_TIMEOUT)) {
		discard(registration);
		return;
	}
	registration->sends += !registration->halfway;
	timer_start(schedule_of(registrar), &registration->timer, instant_add(now, pause));
}

static void await_answer(struct registrar *registrar, struct instant now)
{
	const duration_t patience =
		((1 << REGISTER_PATIENCE) - 1) * registrar->identity->settings->register_retry;

	if (!registrar->awaiting_answer)
		timer_start(schedule_of(registrar), &registrar->contact_timer,
			    instant_add(now, patience));
	registrar->awaiting_answer = true;
}

/* This sends one Map-Register, with as much of the queue as fits. */
static void send_message(struct registrar *registrar, struct registration_queue *queue,
			 uint32_t flags, struct instant now)
{
	struct identity *identity = registrar->identity;
	const struct server_settings *server = registrar->server;
	const duration_t refresh =
		world_jitter(identity->world, identity->settings->register_interval) /
		(is_lossy(registrar, now) ? REFRESH_SPEEDUP : 1);
	const struct path path = identity_path(identity, &server->address, registrar->turn);
	struct registration *registration, *next;
	struct builder builder;
	struct record record;

	/* Otherwise the server would expire us between two refreshes. */
	if (3 * identity->settings->register_interval > SERVERS_DEFAULT_TIMEOUT)
		flags |= REGISTER_EXPIRE_BY_TTL;
	if (flags & REGISTER_MERGE || !server->leaves_replies_to_us)
		flags |= REGISTER_PROXY_REPLY;
	if (server->dialect == DIALECT_STANDARD)
		flags |= REGISTER_CAN_SIGN;
	builder_start(&builder,
		      &(struct message_head){
			      .type = MAP_REGISTER,
			      .flags = flags,
			      .nonce = ++identity->nonce,
			      .key = server->keys.keys,
			      .dialect = server->dialect,
			      .site_id = server->dialect == DIALECT_STANDARD ? SITE_ID_LISPCAST : 0,
			      .xtr_id = &identity->xtr_id,
			      .preferred_length = message_length_for(
				      server->address.family, identity->settings->control_mtu),
		      });
	TAILQ_FOREACH_SAFE(registration, queue, waiting, next) {
		registration_describe(registration, &record);
		if (!builder_add(&builder, &record))
			break;
		plan_next_send(registration, refresh, now);
	}
	if (flags & REGISTER_WANT_NOTIFY)
		await_answer(registrar, now);
	world_count(identity->world, COUNTER_REGISTERS_SENT);
	identity->transport->send(identity->transport, &path, builder_finish(&builder));
}

static void send_queued(struct timer *timer, struct instant now)
{
	struct registrar *registrar = container_of(timer, struct registrar, send_timer);
	uint32_t budget = MESSAGES_PER_TURN;

	if (!registrar->identity->rlocs.count || !registrar->server->address.family)
		return;
	for (enum registrar_queue queue = 0; queue < QUEUE_COUNT; queue++)
		for (; budget && !TAILQ_EMPTY(&registrar->queues[queue]); budget--)
			send_message(registrar, &registrar->queues[queue],
				     queue == QUEUE_PREFIXES ? REGISTER_WANT_NOTIFY
							     : REGISTER_MERGE,
				     now);
	if (!budget)
		timer_start(schedule_of(registrar), timer, instant_add(now, TURN_INTERVAL));
}

/* A Map-Register with no records tells a dead server or wrong key from a refused prefix. */
static void probe(struct timer *timer, struct instant now)
{
	struct registrar *registrar = container_of(timer, struct registrar, contact_timer);
	struct registration_queue nothing = TAILQ_HEAD_INITIALIZER(nothing);
	const struct xtr_settings *settings = registrar->identity->settings;

	/* The other servers must not wait for a server that has no address. */
	if (!registrar->server->address.family) {
		registrar->state = SERVER_SILENT;
		registrar->state_changed(registrar, true, now);
		return;
	}
	if (registrar->state != SERVER_SILENT &&
	    registrar->probes >=
		    (registrar->state == SERVER_UNTRIED ? PROBES_IF_UNTRIED : PROBES_IF_KNOWN)) {
		registrar->state = SERVER_SILENT;
		log_warning(
			"Map-Server %s does not acknowledge us: check that its [site] has our key and key-id, that it runs, and that UDP port %d is open",
			address_text(&registrar->server->address).text, LISP_CONTROL_PORT);
		registrar->state_changed(registrar, true, now);
	}
	if (!registrar->identity->rlocs.count)
		return;
	registrar->turn += registrar->probes > 0;
	send_message(registrar, &nothing, REGISTER_WANT_NOTIFY, now);
	if (!registrar->probes++)
		registrar->probe_nonce = registrar->identity->nonce;
	timer_start(schedule_of(registrar), timer,
		    instant_add(now, registrar->state == SERVER_SILENT
					     ? settings->register_retry_max
					     : settings->register_retry / 2));
}

void registrar_init(struct registrar *registrar, struct identity *identity,
		    const struct server_settings *server, registrar_state_fn *state_changed)
{
	*registrar = (struct registrar){
		.identity = identity,
		.server = server,
		.state_changed = state_changed,
		.send_timer.fire = send_queued,
		.contact_timer.fire = probe,
	};
	for (enum registrar_queue queue = 0; queue < QUEUE_COUNT; queue++)
		TAILQ_INIT(&registrar->queues[queue]);
	if (!server->address.family)
		timer_start(schedule_of(registrar), &registrar->contact_timer, LONG_AGO);
}

void registrar_clear(struct registrar *registrar)
{
	TABLE_FOR_EACH(registration, registrar->registrations)
		discard(registration);
	timer_stop(schedule_of(registrar), &registrar->send_timer);
	timer_stop(schedule_of(registrar), &registrar->contact_timer);
	ARRAY_CLEAR(&registrar->former_addresses);
}

static void start_over(struct registration *registration, struct instant now)
{
	registration->sends = 0;
	registration->halfway = false;
	set_acknowledged(registration, false);
	enqueue(registration, QUEUE_CHANGES, now);
}

static struct registration *create(struct registrar *registrar, const struct eid *eid,
				   struct instant now)
{
	struct registration *registration = NEW(struct registration);

	*registration = (struct registration){
		.key = *eid, .registrar = registrar, .timer.fire = on_due, .since = now
	};
	TABLE_ADD(registrar->registrations, registration);
	return registration;
}

void registrar_disown(struct registrar *registrar, const struct eid *eid, struct instant now)
{
	if (server_serves(registrar->server, eid) && !TABLE_FIND(registrar->registrations, eid))
		start_over(create(registrar, eid, now), now);
}

void registrar_set(struct registrar *registrar, const struct eid *eid, bool wanted,
		   struct instant now)
{
	struct registration *registration = TABLE_FIND(registrar->registrations, eid);

	wanted &= server_serves(registrar->server, eid);
	if (wanted == (registration && registration->wanted))
		return;
	registration = registration ?: create(registrar, eid, now);
	registration->wanted = wanted;
	registration->since = now;
	if (registration_is_prefix(registration))
		registrar->prefix_count += wanted ? 1 : UINT32_MAX;
	/* What was never sent needs no withdrawal. Without an RLOC, withdrawals would pile up. */
	if (!wanted && !registration->first_nonce)
		discard(registration);
	else
		start_over(registration, now);
}

void registrar_resend_all(struct registrar *registrar, struct instant now)
{
	TABLE_FOR_EACH(registration, registrar->registrations)
		start_over(registration, now);
	if (!registrar->prefix_count)
		timer_start(schedule_of(registrar), &registrar->contact_timer, now);
}

void registrar_follow_move(struct registrar *registrar, const struct address *former,
			   struct instant now)
{
	address_list_t *left = &registrar->former_addresses;

	if (former->family && !address_list_has(left, former))
		ARRAY_APPEND(left, *former);
	if (left->count > HOST_ADDRESSES_PER_NAME)
		ARRAY_REMOVE(left, 0);
	/*
	 * A silent server stays silent until it answers, or each of its addresses would earn a
	 * warning.
	 */
	if (registrar->state != SERVER_SILENT || !former->family)
		registrar->state = SERVER_UNTRIED;
	registrar->awaiting_answer = false;
	registrar->probe_nonce = registrar->probes = 0;
	timer_start(schedule_of(registrar), &registrar->contact_timer,
		    registrar->server->address.family ? NEVER : now);
	registrar_resend_all(registrar, now);
}

void registrar_withdraw_all(struct registrar *registrar, struct instant now)
{
	TABLE_FOR_EACH(registration, registrar->registrations)
		registrar_set(registrar, &registration->key, false, now);
}

void registrar_prune(struct registrar *registrar, struct instant now)
{
	TABLE_FOR_EACH(registration, registrar->registrations)
		registrar_set(registrar, &registration->key, registration->wanted, now);
}

void registrar_flush(struct registrar *registrar, struct instant now)
{
	while (registrar_has_queued(registrar)) {
		timer_stop(schedule_of(registrar), &registrar->send_timer);
		send_queued(&registrar->send_timer, now);
	}
}

bool registrar_has_queued(const struct registrar *registrar)
{
	return timer_is_running(&registrar->send_timer);
}

static bool is_nonce_since(const struct registrar *registrar, uint64_t nonce, uint64_t first)
{
	return first && nonce >= first && nonce <= registrar->identity->nonce;
}

static bool acknowledge_prefixes(struct registrar *registrar, const struct message *message,
				 struct instant refresh_at)
{
	struct reader records = message->records;
	struct record record;
	bool any = false;

	while (message_next_record(message, &records, &record)) {
		struct registration *prefix = TABLE_FIND(registrar->registrations, &record.eid);

		if (!prefix || !prefix->sends ||
		    !is_nonce_since(registrar, message->nonce, prefix->first_nonce))
			continue;
		any = true;
		if (!prefix->wanted) {
			discard(prefix);
			continue;
		}
		if (!prefix->acknowledged)
			log_info("registered %s with Map-Server %s", eid_text(&prefix->key).text,
				 address_text(&registrar->server->address).text);
		set_acknowledged(prefix, true);
		prefix->sends = 0;
		dequeue(prefix);
		timer_start(schedule_of(registrar), &prefix->timer, refresh_at);
	}
	return any;
}

static uint16_t run_in(const struct message *message)
{
	struct reader records = message->records;
	struct record record;

	return message_next_record(message, &records, &record) ? record.version : 0;
}

void registrar_receive_answer(struct registrar *registrar, const struct message *message,
			      struct instant now)
{
	const struct identity *identity = registrar->identity;
	const struct xtr_settings *settings = identity->settings;
	const enum server_state before = registrar->state;
	const bool outage = registrar->probes >= PROBES_OF_AN_OUTAGE;
	const uint32_t acknowledged_before = registrar->acknowledged_count;
	const struct instant last_answer = registrar->last_answer;
	const uint16_t run = run_in(message);
	const bool restarted = before != SERVER_UNTRIED && run != registrar->server_run;
	const bool afresh = before != SERVER_ANSWERS || restarted;

	if (!acknowledge_prefixes(
		    registrar, message,
		    instant_add(now, world_jitter(identity->world, settings->register_interval))) &&
	    !is_nonce_since(registrar, message->nonce, registrar->probe_nonce))
		return;
	if (before == SERVER_SILENT || restarted)
		log_info("Map-Server %s %s", address_text(&registrar->server->address).text,
			 before == SERVER_SILENT ? "answers" : "has restarted, or has new sites");
	if (!restarted && registrar->probes > 1)
		registrar->lossy_until = instant_add(now, settings->register_interval);
	registrar->state = SERVER_ANSWERS;
	registrar->server_run = run;
	registrar->last_answer = now;
	registrar->awaiting_answer = false;
	registrar->probe_nonce = registrar->probes = 0;
	/* Only a lispcast server is known to answer probes. */
	timer_start(
		schedule_of(registrar), &registrar->contact_timer,
		instant_add(now, run ? world_jitter(identity->world, settings->keepalive_interval)
				     : settings->register_interval + settings->register_retry));
	if (afresh || outage)
		TABLE_FOR_EACH(registration, registrar->registrations)
			if (restarted ||
			    (!registration->acknowledged && registration->sends &&
			     (afresh || !instant_before(registration->since, last_answer))))
				start_over(registration, now);
	/* Until the server has our prefix, it takes us for a stranger and tells us of no change. */
	if (afresh || registrar->acknowledged_count > acknowledged_before)
		registrar->state_changed(registrar, false, now);
}

const char *registration_state(const struct registration *registration)
{
	const bool answers = registration->registrar->state == SERVER_ANSWERS;

	if (!registration->wanted)
		return "withdrawing";
	if (!registration_is_prefix(registration))
		return answers && registration->sends ? "sent" : "pending";
	if (registration->acknowledged)
		return "registered";
	return answers && registration->sends > REGISTER_PATIENCE ? "refused" : "pending";
}

const char *registrar_state(const struct registrar *registrar, bool name_has_failed)
{
	if (!registrar->server->address.family)
		return name_has_failed ? STATE_UNRESOLVED : "pending";
	if (registrar->state != SERVER_ANSWERS)
		return registrar->state == SERVER_SILENT ? "no answer" : "pending";
	return registrar->acknowledged_count == registrar->prefix_count ? "registered"
									: "incomplete";
}
