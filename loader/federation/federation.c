#include "federation/federation.h"

#include "mapping/vouch.h"

/* Each server that passes a request on takes one off its inner TTL, so that no request can loop. */
#define HOPS_MAX 3

static bool has_receivers(const struct server *server, const struct eid *eid)
{
	struct stream_members on_stream = registry_stream_members(&server->registry, eid);
	const bool any = on_stream.etrs.count;

	stream_members_clear(&on_stream);
	return any;
}

bool federation_passes_on(const struct federation *federation, const struct eid *eid)
{
	if (!federation_resolves(federation))
		return false;
	if (!eid_is_multicast(eid))
		return !registry_find_prefix(&federation->server->registry, eid);
	return federation->server->settings->is_in_ddt
		       ? !ddt_node_has_authority(federation->ddt, eid)
		       : !has_receivers(federation->server, eid);
}

/* We drop the request, since a denial could end a stream that some other server knows of. */
static bool abandon(struct server *server, const struct admitted_request *admitted,
		    struct instant now)
{
	world_complain(
		server->world, COUNTER_REQUEST_HOP_LIMIT, now,
		"no server within %d hops has %s: check that the map-resolver settings make no ring",
		HOPS_MAX, eid_text(&admitted->eid).text);
	return true;
}

/*
 * We pick a resolver at random, so that a dead resolver costs only a retry, but never the resolver
 * that sent the request. A resolver whose name has not resolved counts as silent, and silence is
 * never a denial.
 */
static bool pass_to_resolver(const struct federation *federation,
			     const struct admitted_request *admitted, struct instant now)
{
	struct server *server = federation->server;
	const address_list_t *resolvers = &server->settings->resolvers;
	const uint32_t start = (uint32_t)server->world->random(server->world) % resolvers->count;
	struct message request = *admitted->request;
	bool any_unresolved = false;

	for (uint32_t i = 0; i < resolvers->count; i++) {
		const struct address *resolver = &resolvers->items[(start + i) % resolvers->count];
		const struct keyring *keys = sec_keys_for(&server->settings->sec_peers, resolver);

		any_unresolved |= !resolver->family;
		if (!resolver->family ||
		    address_equal(resolver, &admitted->arrival->remote.address))
			continue;
		if (request.inner.ip.ttl <= 1)
			return abandon(server, admitted, now);
		request.inner.ip.ttl = (uint8_t)MIN(request.inner.ip.ttl - 1, HOPS_MAX);
		world_count(server->world, COUNTER_REQUESTS_FORWARDED);
		request_pass_on(server->transport,
				&(struct path){ .remote = { .address = *resolver,
							    .port = LISP_CONTROL_PORT } },
				&(struct ecm_options){ .flags = 0,
						       .protection = admitted_protection(admitted),
						       .key = keys ? keys->keys : NULL },
				&request);
		return true;
	}
	return any_unresolved;
}

static bool pass_on(struct federation *federation, const struct admitted_request *admitted,
		    struct instant now)
{
	struct address joiner;

	/* A joiner is known by its RLOC, to which no DDT delegation leads. */
	if (vouch_joiner_of(admitted->request, &joiner))
		return !federation->ddt->roots.count && federation_resolves(federation) &&
		       (admitted->is_known || admitted->is_passed_on) &&
		       admitted->request->inner.ip.ttl > 1 &&
		       !vouch_knows(federation->server, &joiner, now) &&
		       pass_to_resolver(federation, admitted, now);
	if (!admitted->request->inner.source_port ||
	    !federation_passes_on(federation, &admitted->eid))
		return false;
	/* The stream's first receiver may yet register here. */
	server_watch(federation->server, admitted, &admitted->eid, now);
	if (!federation->ddt->roots.count)
		return pass_to_resolver(federation, admitted, now);
	ddt_client_resolve(&federation->client, admitted, NULL, now);
	return true;
}

void federation_route(struct federation *federation, const struct message *request,
		      const struct path *arrival, bool may_park, struct instant now)
{
	const bool wants_referral = request->ecm_flags & ECM_DDT;
	struct admitted_request admitted;

	if (!server_admit(federation->server, &admitted, request, arrival, now) ||
	    (wants_referral && may_park && !ddt_node_refer(federation, &admitted, now)) ||
	    (may_park && remotes_park(federation, &admitted, now)))
		return;
	if (wants_referral || !pass_on(federation, &admitted, now))
		server_serve(federation->server, &admitted, now);
}

void federation_receive(struct federation *federation, const struct message *message,
			const struct path *path, struct instant now)
{
	if (message->type != MAP_REQUEST) {
		server_receive(federation->server, message, path, now);
		return;
	}
	world_count(federation->server->world, COUNTER_REQUESTS_RECEIVED);
	federation_route(federation, message, path, true, now);
}

bool federation_takes_answer(struct federation *federation, const struct message *message,
			     const struct path *path, struct instant now)
{
	if (message->type == MAP_REFERRAL)
		ddt_client_receive(&federation->client, message, &path->remote.address, now);
	else if (message->type == MAP_REPLY &&
		 TABLE_FIND(federation->resolver.lookups, &message->nonce))
		resolver_receive_reply(&federation->resolver, message, &path->remote.address, now);
	else
		return server_takes_probe_reply(federation->server, message, now);
	return true;
}

/* As a DDT resolver we are our own client. The request is addressed to a root, and keyed for it. */
static void send_own_request(struct transport *transport, const struct path *path,
			     struct reader bytes)
{
	struct federation *federation = container_of(transport, struct federation, own_transport);
	struct server *server = federation->server;
	struct message request;
	struct admitted_request admitted = { .request = &request, .arrival = path };

	if (!federation->ddt->roots.count) {
		server->transport->send(server->transport, path, bytes);
		return;
	}
	if (message_decode(bytes, &request) || !request_first_eid(&request, &admitted.eid))
		return;
	admitted.reply = request_reply_path(&request, path);
	sec_open(&request.sealed, request.nonce,
		 sec_keys_for(&server->settings->sec_peers, &path->remote.address), false,
		 &admitted.protection);
	ddt_client_resolve(&federation->client, &admitted, federation->next_trace,
			   federation->resolver.last_sent);
}

/* The answer comes from some other server, straight to the address that we name. */
static void find_own_addresses(struct federation *federation)
{
	struct transport *transport = federation->server->transport;
	address_list_t *own = &federation->identity.rlocs;

	own->count = 0;
	FOR_EACH(resolver, &federation->own_settings.resolvers) {
		const struct address source =
			resolver->family ? transport->source_toward(transport, resolver)
					 : *resolver;

		if (source.family && !address_list_has(own, &source))
			ARRAY_APPEND(own, source);
	}
}

void federation_look_up(struct federation *federation, struct lookup *lookup, const struct eid *eid,
			lookup_fn *answered, struct trace *trace, struct instant now)
{
	find_own_addresses(federation);
	federation->next_trace = trace;
	lookup_start(&federation->resolver, lookup, eid, NULL, answered, now);
	federation->next_trace = NULL;
}

static const address_list_t *itrs_of(struct remote_mappings *remote_mappings, const struct sg *sg,
				     bool wanted)
{
	return remotes_itrs(container_of(remote_mappings, struct federation, remote_mappings), sg,
			    wanted);
}

static bool passes_on(struct remote_mappings *remote_mappings, const struct eid *eid)
{
	return federation_passes_on(
		container_of(remote_mappings, struct federation, remote_mappings), eid);
}

void federation_reconfigure(struct federation *federation, bool ddt_differs)
{
	const struct mapping_settings *mapping = federation->server->settings;
	const struct ddt_settings *ddt = federation->ddt;

	federation->own_settings =
		(struct xtr_settings){ .resolvers =
					       ddt->roots.count ? ddt->roots : mapping->resolvers,
				       .sec_peers = mapping->sec_peers,
				       .request_retry = SECOND };
	if (!federation_resolves(federation))
		remotes_clear(federation);
	if (!ddt_differs)
		return;
	signer_close(&federation->signer);
	signer_open(&federation->signer, ddt);
	ddt_client_clear(&federation->client);
	ddt_client_init(&federation->client, federation->server, ddt);
}

bool federation_is_silent(const struct federation *federation, const struct address *address)
{
	const address_list_t *roots = &federation->ddt->roots;

	for (uint32_t i = 0; i < roots->count; i++)
		if (address_equal(&roots->items[i], address))
			return federation->client.root_timeouts[i] >= TIMEOUTS_OF_SILENCE;
	return resolver_is_silent(&federation->resolver, address);
}

void federation_init(struct federation *federation, struct server *server,
		     const struct ddt_settings *ddt)
{
	*federation = (struct federation){ .server = server,
					   .ddt = ddt,
					   .remote_mappings = { .itrs_of = itrs_of,
								.passes_on = passes_on },
					   .identity = { .world = server->world,
							 .settings = &federation->own_settings,
							 .transport = &federation->own_transport },
					   .own_transport.send = send_own_request,
					   .resolver.identity = &federation->identity };
	server->remote_mappings = &federation->remote_mappings;
	federation_reconfigure(federation, true);
}

void federation_clear(struct federation *federation)
{
	federation->server->remote_mappings = NULL;
	remotes_clear(federation);
	ddt_client_clear(&federation->client);
	signer_close(&federation->signer);
	ARRAY_CLEAR(&federation->identity.rlocs);
}
