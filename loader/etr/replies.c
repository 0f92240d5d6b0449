#include "etr/replies.h"

#include "wire/sec_reply.h"

static const struct server_settings *forwarder_of(const struct identity *identity,
						  const struct path *path)
{
	FOR_EACH(server, &identity->settings->servers)
		if (server->leaves_replies_to_us &&
		    address_equal(&server->address, &path->remote.address))
			return server;
	return NULL;
}

static const struct site_prefix *prefix_asked_for(const struct identity *identity,
						  const struct message *request)
{
	const struct site_prefix *best = NULL;
	struct eid eid;

	if (request_first_eid(request, &eid))
		FOR_EACH(prefix, identity->prefixes)
			if (eid_covers(&prefix->eid, &eid) &&
			    (!best || prefix->eid.prefix.length > best->eid.prefix.length))
				best = prefix;
	return best;
}

/* Our own request also comes from a Map-Server's address, if that server shares our daemon. */
bool etr_is_asked(const struct identity *identity, const struct message *message,
		  const struct path *path)
{
	return message->type == MAP_REQUEST && message->inner.source_port &&
	       !(message->ecm_flags & ECM_DDT) && forwarder_of(identity, path) &&
	       !address_list_has(&identity->rlocs, message->itr_rlocs) &&
	       prefix_asked_for(identity, message);
}

static int compare_rlocs(const void *a, const void *b)
{
	return address_compare(&((const struct rloc *)a)->address,
			       &((const struct rloc *)b)->address);
}

static void describe_site(const struct identity *identity, struct twin_hooks *twins,
			  struct record *record)
{
	address_list_t others =
		twins ? twins->rlocs_behind(twins, &record->eid) : (address_list_t){};

	identity_describe(identity, record);
	for (uint32_t i = 0; i < others.count && record->rloc_count < RECORD_RLOCS_MAX; i++) {
		record->rlocs[record->rloc_count] = record->rlocs[0];
		record->rlocs[record->rloc_count].address = others.items[i];
		record->rlocs[record->rloc_count++].local = false;
	}
	qsort(record->rlocs, record->rloc_count, sizeof(*record->rlocs), compare_rlocs);
	ARRAY_CLEAR(&others);
}

void etr_answer(const struct identity *identity, struct twin_hooks *twins, struct rate_limit *limit,
		const struct message *request, const struct path *arrival, struct instant now)
{
	const struct path path = request_reply_path(request, arrival);
	const bool secured = request->ecm_flags & ECM_SECURED;
	const struct xtr_settings *settings = identity->settings;
	struct world *world = identity->world;
	struct protection protection;
	struct builder builder;
	struct record record;

	world_count(world, COUNTER_REQUESTS_RECEIVED);
	if (!path.remote.address.family || !identity->rlocs.count ||
	    !rate_allows(limit, SECOND / settings->reply_rate, settings->reply_rate, now)) {
		world_count(world, COUNTER_REPLY_RATE_LIMITED);
		return;
	}
	if (secured && !(sec_open(&request->sealed, request->nonce,
				  &forwarder_of(identity, arrival)->keys, false, &protection) &&
			 protection.eid_ad.left)) {
		world_complain(world, COUNTER_SEC_WRONG_KEY, now,
			       "a one-time key from Map-Server %s is not wrapped with our key",
			       address_text(&arrival->remote.address).text);
		return;
	}
	record_init(&record, &prefix_asked_for(identity, request)->eid,
		    (uint32_t)(settings->reply_ttl / MINUTE));
	record.authoritative = true;
	describe_site(identity, twins, &record);
	builder_start(&builder,
		      &(struct message_head){ .type = MAP_REPLY, .nonce = request->nonce });
	builder_add(&builder, &record);
	world_count(world, COUNTER_REPLIES_SENT);
	identity->transport->send(identity->transport, &path,
				  sec_finish_as_etr(&builder, secured ? &protection : NULL));
}
