/*
 * An ETR's own Map-Replies,
 * for a Map-Server that passes requests on (RFC 9301 §8.3, RFC 9303 §6.8).
 */
#include "xtr/xtr.h"

#include "wire/sec_reply.h"

static const struct server_settings *forwarder_of(const struct xtr *xtr, const struct path *path)
{
	FOR_EACH(server, &xtr->identity.settings->servers)
		if (server->leaves_replies_to_us &&
		    address_equal(&server->address, &path->remote.address))
			return server;
	return NULL;
}

static const struct site_prefix *prefix_asked_for(const struct xtr *xtr,
						  const struct message *request)
{
	const struct site_prefix *best = NULL;
	struct eid eid;

	if (request_first_eid(request, &eid))
		FOR_EACH(prefix, &xtr->forwarding.prefixes)
			if (eid_covers(&prefix->eid, &eid) &&
			    (!best || prefix->eid.prefix.length > best->eid.prefix.length))
				best = prefix;
	return best;
}

/* Our own request comes from a Map-Server's address too, if that shares our daemon. */
bool xtr_is_asked(const struct xtr *xtr, const struct message *message, const struct path *path)
{
	return message->type == MAP_REQUEST && message->inner.source_port &&
	       !(message->ecm_flags & ECM_DDT) && forwarder_of(xtr, path) &&
	       !address_list_has(&xtr->identity.rlocs, message->itr_rlocs) &&
	       prefix_asked_for(xtr, message);
}

static int compare_rlocs(const void *a, const void *b)
{
	return address_compare(&((const struct rloc *)a)->address,
			       &((const struct rloc *)b)->address);
}

/* The answer is for the whole site. */
static void describe_site(const struct xtr *xtr, struct record *record)
{
	const struct shared_prefix *shared = TABLE_FIND(xtr->twins.prefixes, &record->eid);

	identity_describe(&xtr->identity, record);
	for (uint32_t i = 0;
	     shared && i < shared->twins.count && record->rloc_count < RECORD_RLOCS_MAX; i++) {
		if (!twin_is_alive(&shared->twins.items[i]))
			continue;
		record->rlocs[record->rloc_count] = record->rlocs[0];
		record->rlocs[record->rloc_count].address = shared->twins.items[i].rloc;
		record->rlocs[record->rloc_count++].local = false;
	}
	qsort(record->rlocs, record->rloc_count, sizeof(*record->rlocs), compare_rlocs);
}

void xtr_answer(struct xtr *xtr, const struct message *request, const struct path *arrival,
		struct instant now)
{
	const struct path path = request_reply_path(request, arrival);
	const bool secured = request->ecm_flags & ECM_SECURED;
	const struct xtr_settings *settings = xtr->identity.settings;
	struct world *world = xtr->identity.world;
	struct protection protection;
	struct builder builder;
	struct record record;

	world_count(world, COUNTER_REQUESTS_RECEIVED);
	if (!path.remote.address.family || !xtr->identity.rlocs.count ||
	    !rate_allows(&xtr->replies, SECOND / settings->reply_rate, settings->reply_rate, now)) {
		world_count(world, COUNTER_REPLY_RATE_LIMITED);
		return;
	}
	if (secured && !(sec_open(&request->sealed, request->nonce,
				  &forwarder_of(xtr, arrival)->keys, false, &protection) &&
			 protection.eid_ad.left)) {
		world_complain(world, COUNTER_SEC_WRONG_KEY, now,
			       "a one-time key from Map-Server %s is not wrapped with our key",
			       address_text(&arrival->remote.address).text);
		return;
	}
	record_init(&record, &prefix_asked_for(xtr, request)->eid,
		    (uint32_t)(settings->reply_ttl / MINUTE));
	record.authoritative = true;
	describe_site(xtr, &record);
	builder_start(&builder, &(struct message_head){ MAP_REPLY, .nonce = request->nonce });
	builder_add(&builder, &record);
	world_count(world, COUNTER_REPLIES_SENT);
	xtr->identity.transport->send(xtr->identity.transport, &path,
				      sec_finish_as_etr(&builder, secured ? &protection : NULL));
}
