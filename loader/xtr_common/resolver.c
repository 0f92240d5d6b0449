#include "xtr_common/resolver.h"

#include "wire/sec_reply.h"

#define RETRANSMITS_BEFORE_PAUSE 10
#define PAUSE_IN_RETRIES 30

static const struct server_settings *server_at(const struct xtr_settings *settings,
					       const struct address *address)
{
	FOR_EACH(server, &settings->servers)
		if (address_equal(&server->address, address))
			return server;
	return NULL;
}

/* A Map-Resolver that is not one of our Map-Servers is taken to have the first server's dialect. */
static const struct address *choose_resolver(struct lookup *lookup)
{
	const struct xtr_settings *settings = lookup->resolver->identity->settings;
	const struct server_settings *server = server_at(settings, &lookup->server);
	const struct address *address = &lookup->server;

	for (uint32_t i = 0; i < settings->resolvers.count && !lookup->server.family; i++) {
		lookup->asked = (lookup->resolver->preferred + lookup->attempts + i) %
				settings->resolvers.count;
		address = &settings->resolvers.items[lookup->asked];
		server = server_at(settings, address);
		if (address->family && (!server || server_serves(server, &lookup->eid)))
			break;
	}
	server = server ?: settings->servers.items;
	lookup->dialect = server ? server->dialect : DIALECT_STANDARD;
	return address;
}

static struct protection protection_of(const struct lookup *lookup)
{
	return (struct protection){ .otk = lookup->otk,
				    .hmac = DIGEST_SHA256,
				    .kdf = DIGEST_SHA256 };
}

static void write_request(struct writer *writer, struct lookup *lookup,
			  const struct address *resolver)
{
	const struct identity *identity = lookup->resolver->identity;
	const struct keyring *keys = sec_keys_for(&identity->settings->sec_peers, resolver);
	const bool asks_to_vouch = lookup->kind != LOOKUP_MAPPING && identity->has_lispcast_server;
	const struct eid eids[] = { lookup->eid,
				    { .instance = lookup->eid.instance,
				      .prefix = prefix_of_host(&lookup->joiner) } };
	const struct request request = {
		.nonce = lookup->key,
		.itr_rlocs = &identity->rlocs,
		.eids = eids,
		.eid_count = asks_to_vouch && lookup->kind == LOOKUP_JOINER ? 2 : 1,
		.source = asks_to_vouch ? SOURCE_EID_VOUCH : (struct address){}
	};
	struct protection protection;

	for (struct writer otk = writer_of(lookup->otk.bytes, sizeof(lookup->otk));
	     keys && !lookup->has_otk && otk.length < otk.capacity;)
		write_u64(&otk, identity->world->random(identity->world));
	protection = protection_of(lookup);
	lookup->is_protected = keys;
	lookup->has_otk |= lookup->is_protected;
	request_encode(writer, &request, lookup->dialect,
		       &(struct ecm_options){ .flags = 0,
					      .protection = keys ? &protection : NULL,
					      .key = keys ? keys->keys : NULL });
}

static void send_request(struct timer *timer, struct instant now)
{
	struct lookup *lookup = container_of(timer, struct lookup, timer);
	const struct identity *identity = lookup->resolver->identity;
	const struct address *resolver;
	duration_t pause = identity->settings->request_retry;
	uint8_t buffer[1280];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (lookup->attempts)
		world_count(identity->world, COUNTER_REQUEST_TIMEOUTS);
	if (lookup->attempts && !lookup->server.family)
		lookup->resolver->timeouts[lookup->asked]++;
	resolver = choose_resolver(lookup);
	/* No resolver's name has an address yet. */
	if (!resolver->family) {
		timer_start(&identity->world->schedule, timer, instant_add(now, pause));
		return;
	}
	if (lookup->kind < LOOKUP_PROBE)
		write_request(&writer, lookup, resolver);
	else
		probe_encode(&writer, &(struct request){ .nonce = lookup->key,
							 .itr_rlocs = &identity->rlocs,
							 .eids = &lookup->eid,
							 .eid_count = 1 });
	if (!writer.failed) {
		struct path path = identity_path(
			identity, resolver,
			lookup->attempts / MAX(identity->settings->resolvers.count, 1));

		path.tunneled = lookup->kind == LOOKUP_TUNNELED_PROBE;
		lookup->resolver->last_sent = now;
		world_count(identity->world, COUNTER_REQUESTS_SENT);
		identity->transport->send(identity->transport, &path,
					  reader_of(buffer, writer.length));
	}
	if (++lookup->attempts % (RETRANSMITS_BEFORE_PAUSE + 1) == 0)
		pause *= PAUSE_IN_RETRIES;
	timer_start(&identity->world->schedule, timer, instant_add(now, pause));
}

void lookup_send(struct resolver *resolver, struct lookup *lookup, const struct lookup *question,
		 struct instant now)
{
	struct world *world = resolver->identity->world;

	*lookup = *question;
	lookup->key = world->random(world);
	lookup->resolver = resolver;
	lookup->timer.fire = send_request;
	TABLE_ADD(resolver->lookups, lookup);
	send_request(&lookup->timer, now);
}

void lookup_start(struct resolver *resolver, struct lookup *lookup, const struct eid *eid,
		  const struct server_settings *server, lookup_fn *answered, struct instant now)
{
	/* No other server may answer in its place. The caller asks again once it has an address. */
	if (server && !server->address.family) {
		*lookup = (struct lookup){};
		return;
	}
	lookup_send(resolver, lookup,
		    &(struct lookup){ .eid = *eid,
				      .server = server ? server->address : (struct address){},
				      .answered = answered },
		    now);
}

void lookup_cancel(struct lookup *lookup)
{
	if (!lookup->resolver)
		return;
	/* The answer may come from another server, or not before the lookup is begun anew. */
	if (lookup->attempts > 1 && !lookup->server.family)
		lookup->resolver->preferred = lookup->asked;
	timer_stop(&lookup->resolver->identity->world->schedule, &lookup->timer);
	TABLE_REMOVE(lookup->resolver->lookups, lookup);
	lookup->resolver = NULL;
}

/*
 * This finds the longest record that covers the requested EID, and narrows its prefix to leave out
 * the other records (RFC 9301 §5.5).
 */
static bool find_answer(const struct message *reply, const struct eid *asked, struct record *answer)
{
	struct reader rest = reply->records, best = {};
	uint32_t longest = 0, gap_length = 0;

	for (struct reader here = rest; message_next_record(reply, &rest, answer); here = rest) {
		/* A denial means that our registration has not arrived yet, so we ask again. */
		if (answer->action == ACTION_DENIED && !answer->ttl_minutes)
			continue;
		gap_length =
			MAX(gap_length, prefix_length_apart(&asked->prefix, &answer->eid.prefix));
		if (eid_covers(&answer->eid, asked) &&
		    (!best.left || answer->eid.prefix.length > longest)) {
			best = here;
			longest = answer->eid.prefix.length;
		}
	}
	if (!message_next_record(reply, &best, answer))
		return false;
	answer->eid.prefix = prefix_of(&asked->prefix.address, MAX(longest, gap_length));
	return true;
}

/* RFC 9303 §6.9. The lookup stays open, so that a forgery does not keep the real reply out. */
static bool is_authentic(const struct lookup *lookup, const struct message *reply,
			 const struct address *sender, struct instant now)
{
	static const struct {
		enum counter counter;
		const char *text;
	} faults[] = {
		[SEC_UNSIGNED] = { COUNTER_SEC_UNSIGNED, "has no LISP-SEC data" },
		[SEC_ALTERED] = { COUNTER_SEC_ALTERED, "has a wrong HMAC" },
		[SEC_OVERCLAIMED] = { COUNTER_SEC_OVERCLAIMED,
				      "claims more than its Map-Server vouches for" },
	};
	const struct protection protection = protection_of(lookup);
	const enum sec_verdict verdict =
		lookup->is_protected ? sec_check(reply, &protection) : SEC_AUTHENTIC;

	if (verdict)
		world_complain(lookup->resolver->identity->world, faults[verdict].counter, now,
			       "the Map-Reply from %s for %s %s", address_text(sender).text,
			       eid_text(&lookup->eid).text, faults[verdict].text);
	return !verdict;
}

void resolver_receive_reply(struct resolver *resolver, const struct message *reply,
			    const struct address *sender, struct instant now)
{
	const address_list_t *resolvers = &resolver->identity->settings->resolvers;
	struct lookup *lookup = TABLE_FIND(resolver->lookups, &reply->nonce);
	struct record record;

	if (lookup && !is_authentic(lookup, reply, sender, now))
		return;
	if (!lookup || !find_answer(reply, &lookup->eid, &record)) {
		/* A probe's answer may come when its RLOC is no longer on any list. */
		if (!(reply->flags & REPLY_PROBE))
			world_count(resolver->identity->world,
				    !lookup && reply->flags & REPLY_SECURED
					    ? COUNTER_SEC_REPLAYED
					    : COUNTER_REPLY_UNSOLICITED);
		return;
	}
	if (!lookup->server.family)
		resolver->timeouts[lookup->asked] = 0;
	lookup_cancel(lookup);
	FOR_EACH(candidate, resolvers)
		if (address_equal(candidate, sender))
			resolver->preferred = (uint32_t)(candidate - resolvers->items);
	world_count(resolver->identity->world, COUNTER_REPLIES_RECEIVED);
	lookup->answered(lookup, &record, now);
}

bool resolver_is_silent(const struct resolver *resolver, const struct address *address)
{
	const address_list_t *resolvers = &resolver->identity->settings->resolvers;

	for (uint32_t i = 0; i < resolvers->count; i++)
		if (address_equal(&resolvers->items[i], address))
			return resolver->timeouts[i] >= TIMEOUTS_OF_SILENCE;
	return false;
}

void resolver_follow_move(struct resolver *resolver, struct instant now)
{
	memset(resolver->timeouts, 0, sizeof(resolver->timeouts));
	resolver_retry_now(resolver, now);
}

void resolver_retry_now(struct resolver *resolver, struct instant now)
{
	struct world *world = resolver->identity->world;
	const duration_t retry = resolver->identity->settings->request_retry;

	/* The retries are spread over one retry interval, since there may be many. */
	TABLE_FOR_EACH(lookup, resolver->lookups)
		timer_hasten(
			&world->schedule, &lookup->timer,
			instant_add(now, (duration_t)(world->random(world) % (uint64_t)retry)));
}
