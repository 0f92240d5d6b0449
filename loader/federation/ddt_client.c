#include "federation/ddt_client.h"

#define ROUNDS 3
#define REFERRALS_MAX 32
#define LIFETIME_MAX (24 * HOUR)
/* RFC 8111 suggests a minute, which is long for a host that is just starting. */
#define NOT_REGISTERED_LIFETIME SECOND

struct pending_request {
	uint64_t key; /* the nonce */
	UT_hash_handle hh;
	struct ddt_client *client;
	struct holding holding;
	struct timer timer;
	struct message request;
	struct path arrival;
	struct admitted_request admitted;
	struct trace *trace;
	struct referral_entry *entry;  /* the entry whose nodes we ask */
	struct referral_entry *denial; /* an MS-NOT-REGISTERED, kept while we ask the other nodes */
	uint32_t first_node;
	uint32_t sends; /* the requests sent to this entry's nodes */
	uint32_t referrals;
	bool from_cache;
	bool is_at_server; /* We are asking a Map-Server, so the one-time key goes along. */
	uint8_t bytes[];
};

static struct world *world_of(const struct pending_request *pending)
{
	return pending->client->server->world;
}

static uint32_t current_node(const struct pending_request *pending)
{
	return (pending->first_node + pending->sends - 1) % pending->entry->nodes.count;
}

static bool is_awaited(const struct pending_request *pending, const struct address *node)
{
	return address_equal(&pending->entry->nodes.items[current_node(pending)], node);
}

static void note(const struct pending_request *pending, const char *outcome,
		 const struct eid *prefix)
{
	if (pending->trace)
		ARRAY_APPEND(
			&pending->trace->steps,
			(struct trace_step){
				.node = pending->entry->nodes.items[current_node(pending)],
				.prefix = prefix ? *prefix : (struct eid){},
				.outcome = outcome,
				.is_signed = prefix && pending->client->settings->anchors.count });
}

static void discard(struct pending_request *pending)
{
	if (pending->trace)
		pending->trace->request = NULL;
	timer_stop(&world_of(pending)->schedule, &pending->timer);
	referral_entry_release(pending->entry);
	referral_entry_release(pending->denial);
	holdings_release(&pending->client->holdings, &pending->holding);
	TABLE_REMOVE(pending->client->pending, pending);
	free(pending);
}

static void ask_next(struct pending_request *pending, struct instant now)
{
	struct server *server = pending->client->server;
	const struct keyring *keys;
	struct path path;

	pending->sends++;
	path = (struct path){
		.remote = { .address = pending->entry->nodes.items[current_node(pending)],
			    .port = LISP_CONTROL_PORT },
		.may_fail = true
	};
	keys = sec_keys_for(&server->settings->sec_peers, &path.remote.address);
	timer_start(&server->world->schedule, &pending->timer,
		    instant_add(now, pending->client->settings->retry));
	world_count(server->world, COUNTER_REQUESTS_FORWARDED);
	request_pass_on(server->transport, &path,
			&(struct ecm_options){
				.flags = ECM_DDT,
				.protection = pending->is_at_server
						      ? admitted_protection(&pending->admitted)
						      : NULL,
				.key = keys ? keys->keys : NULL },
			&pending->request);
}

static void follow(struct pending_request *pending, struct referral_entry *entry,
		   struct instant now)
{
	referral_entry_hold(entry);
	referral_entry_release(pending->entry);
	referral_entry_release(pending->denial);
	pending->denial = NULL;
	pending->entry = entry;
	pending->first_node = entry->preferred;
	pending->sends = 0;
	pending->is_at_server = entry->action != NODE_REFERRAL;
	ask_next(pending, now);
}

static void deny(struct server *server, const struct admitted_request *admitted,
		 const struct referral_entry *entry, struct instant now)
{
	const bool is_list = eid_is_multicast(&admitted->eid);

	server_deny(server, admitted,
		    &(struct denial){
			    .eid = is_list ? admitted->eid : entry->key,
			    .action = is_list ? ACTION_DROP : ACTION_FORWARD_NATIVELY,
			    .ttl_minutes = entry->action == DELEGATION_HOLE && !is_list ? 15 : 1 },
		    now);
}

static void conclude_with(struct pending_request *pending, struct referral_entry *denial,
			  struct instant now)
{
	/*
	 * A cached denial must not replace the delegation that led to it, which we would then have
	 * to ask for again.
	 */
	if (pending->entry == pending->client->root ||
	    eid_compare(&denial->key, &pending->entry->key))
		referrals_add(&pending->client->cache, denial,
			      pending->client->settings->max_referrals);
	deny(pending->client->server, &pending->admitted, denial, now);
	discard(pending);
}

/*
 * The cache may be out of date, so we try again from the root before we give up. Silence is never a
 * denial.
 */
static void give_up(struct pending_request *pending, struct instant now)
{
	if (pending->from_cache) {
		pending->from_cache = false;
		follow(pending, pending->client->root, now);
		return;
	}
	world_complain(world_of(pending), COUNTER_DDT_UNRESOLVED, now,
		       "no DDT node takes us further toward %s; lookup shows the way",
		       eid_text(&pending->admitted.eid).text);
	discard(pending);
}

static void try_another(struct pending_request *pending, uint32_t rounds, struct instant now)
{
	if (pending->sends < pending->entry->nodes.count * (pending->denial ? 1 : rounds))
		ask_next(pending, now);
	else if (pending->denial)
		conclude_with(pending, pending->denial, now);
	else
		give_up(pending, now);
}

static void on_timeout(struct timer *timer, struct instant now)
{
	struct pending_request *pending = container_of(timer, struct pending_request, timer);

	if (pending->entry == pending->client->root)
		pending->client->root_timeouts[current_node(pending)]++;
	note(pending, "no answer", NULL);
	try_another(pending, ROUNDS, now);
}

static struct instant expiry_of(const struct referral *referral, struct instant now)
{
	return instant_add(now, referral->action == MS_NOT_REGISTERED
					? NOT_REGISTERED_LIFETIME
					: MIN(referral->ttl_minutes * MINUTE, LIFETIME_MAX));
}

/* A referral must lead further down, but a root may refer to anywhere (RFC 8111 §7.3.4). */
static void receive_delegation(struct pending_request *pending, const struct referral *referral,
			       struct instant now)
{
	struct ddt_client *client = pending->client;
	struct referral_entry *entry;

	if (!referral->node_count || ++pending->referrals > REFERRALS_MAX ||
	    (pending->entry != client->root &&
	     referral->eid.prefix.length <= pending->entry->key.prefix.length)) {
		world_complain(world_of(pending), COUNTER_REFERRAL_LOOP, now,
			       "the DDT nodes of %s refer us no further down",
			       eid_text(&pending->entry->key).text);
		note(pending, "loop", NULL);
		try_another(pending, 1, now);
		return;
	}
	entry = referral_entry_make(referral, expiry_of(referral, now));
	if (!referral->incomplete)
		referrals_add(&client->cache, entry, client->settings->max_referrals);
	follow(pending, entry, now);
	referral_entry_release(entry);
}

/*
 * The Map-Server's peers take their keys from the delegation, so they are cached no longer than the
 * delegation lasts.
 */
static void receive_ack(struct pending_request *pending, const struct referral *referral,
			struct instant now)
{
	struct ddt_client *client = pending->client;
	struct referral_entry *entry;

	if (admitted_protection(&pending->admitted) && !pending->is_at_server) {
		pending->is_at_server = true;
		pending->sends--;
		ask_next(pending, now);
		return;
	}
	if (!referral->incomplete && referral->node_count &&
	    !TABLE_FIND(client->cache.table, &referral->eid)) {
		entry = referral_entry_make(referral, instant_earlier(expiry_of(referral, now),
								      pending->entry->expires));
		FOR_EACH(key, &pending->entry->keys)
			ARRAY_APPEND(&entry->keys, rsa_hold(*key));
		referrals_add(&client->cache, entry, client->settings->max_referrals);
		referral_entry_release(entry);
	}
	discard(pending);
}

/* A node speaks only for what was delegated to it. */
static void confine(const struct pending_request *pending, struct referral *referral)
{
	const uint32_t least = referral->action >= MS_ACK ? pending->entry->key.prefix.length : 0;

	referral->eid =
		referral_key(&pending->admitted.eid, MAX(referral->eid.prefix.length, least));
}

/* The narrowest denial counts, since one peer may lack a registration that another has. */
static void keep_denial(struct pending_request *pending, const struct referral *referral,
			struct instant now)
{
	if (pending->denial && pending->denial->key.prefix.length > referral->eid.prefix.length)
		return;
	referral_entry_release(pending->denial);
	pending->denial = referral_entry_make(referral, expiry_of(referral, now));
}

static void act_on(struct pending_request *pending, struct referral *referral, struct instant now)
{
	if (pending->entry == pending->client->root)
		pending->client->root_timeouts[current_node(pending)] = 0;
	confine(pending, referral);
	note(pending, referral_action_text(referral->action), &referral->eid);
	if (referral->action == NOT_AUTHORITATIVE) {
		if (pending->from_cache)
			referrals_remove(&pending->client->cache, &pending->entry->key);
		try_another(pending, 1, now);
		return;
	}
	pending->entry->preferred = current_node(pending);
	if (referral->action == MS_ACK) {
		receive_ack(pending, referral, now);
	} else if (referral->action < MS_ACK) {
		receive_delegation(pending, referral, now);
	} else {
		keep_denial(pending, referral, now);
		if (referral->action == DELEGATION_HOLE)
			conclude_with(pending, pending->denial, now);
		else
			try_another(pending, 1, now);
	}
}

/*
 * This takes a referral from a node that we have stopped waiting for. Its denial must not pass for
 * the answer of the next node.
 */
static void act_on_late(struct pending_request *pending, struct referral *referral,
			const struct address *sender, struct instant now)
{
	if (referral->action == MS_NOT_REGISTERED) {
		confine(pending, referral);
		keep_denial(pending, referral, now);
	} else if (referral->action != NOT_AUTHORITATIVE) {
		while (!is_awaited(pending, sender))
			pending->first_node++;
		act_on(pending, referral, now);
	}
}

static bool is_authentic(const struct pending_request *pending, struct referral *referral)
{
	if (!pending->client->settings->anchors.count)
		return true;
	FOR_EACH(key, &pending->entry->keys)
		if (referral_is_signed_by(referral, *key,
					  world_of(pending)->unix_time(world_of(pending))))
			return true;
	return false;
}

/*
 * A referral that is not authentic changes nothing, since anyone who has seen the nonce could have
 * sent it.
 */
void ddt_client_receive(struct ddt_client *client, const struct message *message,
			const struct address *sender, struct instant now)
{
	struct pending_request *pending = TABLE_FIND(client->pending, &message->nonce);
	struct reader records = message->records;
	struct referral referral;

	/*
	 * Every step has the same nonce, so a late answer to the previous step must not pass for an
	 * answer to this step.
	 */
	if (!pending || !address_list_has(&pending->entry->nodes, sender))
		return;
	world_count(world_of(pending), COUNTER_REFERRALS_RECEIVED);
	while (records.left && !referral_decode(&records, &referral)) {
		if (!eid_covers(&referral.eid, &pending->admitted.eid) ||
		    !is_authentic(pending, &referral))
			continue;
		if (is_awaited(pending, sender))
			act_on(pending, &referral, now);
		else
			act_on_late(pending, &referral, sender, now);
		return;
	}
	note(pending, "not authentic", NULL);
	world_complain(
		world_of(pending), COUNTER_REFERRAL_FORGED, now,
		"a referral from %s is not for %s, or not signed by the key that its parent or trust-anchor gives; check the clocks too",
		address_text(sender).text, eid_text(&pending->admitted.eid).text);
}

static struct pending_request *create(struct ddt_client *client,
				      const struct admitted_request *admitted)
{
	const struct reader packet = admitted->request->packet;
	struct pending_request *pending = allocate(1, sizeof(*pending) + packet.left);

	*pending = (struct pending_request){ .key = admitted->request->nonce,
					     .client = client,
					     .timer.fire = on_timeout,
					     .arrival = *admitted->arrival,
					     .admitted = *admitted };
	memcpy(pending->bytes, packet.next, packet.left);
	message_decode(reader_of(pending->bytes, packet.left), &pending->request);
	pending->admitted.request = &pending->request;
	pending->admitted.arrival = &pending->arrival;
	TABLE_ADD(client->pending, pending);
	return pending;
}

static bool make_room(struct ddt_client *client, const struct owner *owner, struct instant now)
{
	struct holding *yielding;

	if (HASH_COUNT(client->pending) < client->settings->max_pending)
		return true;
	yielding = holdings_find_yielding(&client->holdings, owner, 1);
	if (!yielding)
		return false;
	holdings_complain(client->server->world, &yielding->account->key, "max-pending in [ddt]",
			  now);
	discard(container_of(yielding, struct pending_request, holding));
	return true;
}

void ddt_client_resolve(struct ddt_client *client, const struct admitted_request *admitted,
			struct trace *trace, struct instant now)
{
	struct referral_entry *cached =
		trace ? NULL : referrals_find(&client->cache, &admitted->eid, now);
	const struct owner owner = server_owner_of_request(client->server, admitted);
	struct pending_request *pending;

	if (cached && cached->action > MS_ACK) {
		deny(client->server, admitted, cached, now);
		return;
	}
	if (TABLE_FIND(client->pending, &admitted->request->nonce))
		return;
	if (admitted->request->packet.left > REQUEST_LENGTH_MAX ||
	    !make_room(client, &owner, now)) {
		world_complain(client->server->world, COUNTER_DDT_LIMIT, now,
			       "no room to resolve %s: raise max-pending in [ddt]",
			       eid_text(&admitted->eid).text);
		return;
	}
	pending = create(client, admitted);
	holdings_hold(&client->holdings, &pending->holding, &owner, 1);
	pending->from_cache = cached;
	pending->trace = trace;
	if (trace)
		trace->request = pending;
	follow(pending, cached ?: client->root, now);
}

void trace_clear(struct trace *trace)
{
	if (trace->request)
		trace->request->trace = NULL;
	trace->request = NULL;
	ARRAY_CLEAR(&trace->steps);
}

void ddt_client_init(struct ddt_client *client, struct server *server,
		     const struct ddt_settings *settings)
{
	struct referral root = {};

	FOR_EACH(node, &settings->roots)
		root.nodes[root.node_count++] = *node;
	FOR_EACH(anchor, &settings->anchors)
		root.keys[root.key_count++] = reader_of(anchor->der, anchor->length);
	*client = (struct ddt_client){ .server = server,
				       .settings = settings,
				       .root = referral_entry_make(&root, NEVER) };
}

void ddt_client_clear(struct ddt_client *client)
{
	TABLE_FOR_EACH(pending, client->pending)
		discard(pending);
	referrals_clear(&client->cache);
	referral_entry_release(client->root);
	client->root = NULL;
}
