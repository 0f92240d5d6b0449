/*
 * This file answers a Map-Request by proxy, or passes it to an ETR that wants to answer itself
 * (RFC 9301 §8.3).
 */
#include "mapping/server.h"

#include "mapping/answer.h"
#include "mapping/vouch.h"
#include "wire/sec_reply.h"

#define STRANGERS_REPLY_MAX 256

/* No Map-Notify goes to a stranger, so it may not fill the table of watches either. */
bool server_watch(struct server *server, const struct admitted_request *admitted,
		  const struct eid *eid, struct instant now)
{
	struct sg sg;

	if (!admitted->is_known || !eid_to_sg(eid, &sg) ||
	    server_extend_watch(server, admitted, &sg, now))
		return true;
	world_complain(server->world, COUNTER_WATCH_LIMIT, now,
		       "%s will hear late of new receivers: raise max-watches in [mapping]",
		       eid_text(eid).text);
	return false;
}

/*
 * It returns false while the stream's tree is not ready. The ITRs are notified once it is ready,
 * and other nodes ask again.
 */
static bool answer(struct server *server, const struct admitted_request *admitted,
		   struct record *record, struct instant now)
{
	const struct message *request = admitted->request;
	const struct eid eid = record->eid;
	const bool is_watched = server_watch(server, admitted, &eid, now);
	struct address asker[ITR_RLOCS_MAX];

	memcpy(asker, request->itr_rlocs, request->itr_rloc_count * sizeof(*asker));
	if (!server_answer(server, &eid,
			   &(address_list_t){ .items = asker, .count = request->itr_rloc_count },
			   record, now))
		return false;
	/*
	 * Another server's ITR gets a short TTL, since it would not notice if we restarted and
	 * forgot its request.
	 */
	if (!is_watched ||
	    (eid_is_multicast(&eid) &&
	     server_remote_itrs(
		     server, &(struct sg){ .instance = eid.instance, .source = eid.prefix.address },
		     false)))
		record->ttl_minutes = 1;
	/* We cannot say what other servers have around the EID, so we deny only the EID itself. */
	if (!record->rloc_count &&
	    (server->settings->resolvers.count ||
	     !address_equal(&admitted->reply.remote.address, &admitted->arrival->remote.address)))
		record->eid = eid;
	return true;
}

static void reply(struct server *server, const struct admitted_request *admitted,
		  struct builder *builder, bool some_cannot_sign, struct instant now)
{
	world_count(server->world, COUNTER_REPLIES_SENT);
	server_reply(server, &admitted->reply,
		     sec_finish_as_proxy(builder, admitted_protection(admitted), some_cannot_sign),
		     now);
}

void server_deny(struct server *server, const struct admitted_request *admitted,
		 const struct denial *denial, struct instant now)
{
	struct builder builder;
	struct record record;

	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY,
							.nonce = admitted->request->nonce,
							.dialect = denial->dialect });
	record_init(&record, &denial->eid, denial->ttl_minutes);
	record.action = denial->action;
	builder_add(&builder, &record);
	reply(server, admitted, &builder, denial->none_can_sign, now);
}

static bool vouch(struct server *server, const struct admitted_request *admitted,
		  struct instant now)
{
	struct builder builder;
	struct record record;

	if (!vouch_compose(server, admitted, &record, now))
		return false;
	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY,
							.nonce = admitted->request->nonce });
	builder_add(&builder, &record);
	reply(server, admitted, &builder, false, now);
	return true;
}

static void answer_by_proxy(struct server *server, const struct admitted_request *admitted,
			    struct instant now)
{
	const struct message *request = admitted->request;
	struct reader requests = request->records;
	struct builder builder;
	struct record record;

	message_next_record(request, &requests, &record);
	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY,
							.nonce = request->nonce,
							.dialect = record.dialect });
	while (answer(server, admitted, &record, now) && builder_add(&builder, &record) &&
	       (admitted->is_known || builder.writer.length <= STRANGERS_REPLY_MAX) &&
	       message_next_record(request, &requests, &record) &&
	       record.eid.instance == admitted->eid.instance &&
	       !server_passes_on(server, &record.eid))
		;
	if (!admitted->is_known && builder.writer.length > STRANGERS_REPLY_MAX) {
		world_complain(
			server->world, COUNTER_REPLY_DENIED, now,
			"%s gets no long reply, as it has registered nothing in that instance",
			address_text(&admitted->reply.remote.address).text);
		server_deny(server, admitted,
			    &(struct denial){ .eid = admitted->eid,
					      .action = ACTION_DENIED,
					      .dialect = builder.dialect },
			    now);
	} else if (builder.record_count) {
		reply(server, admitted, &builder, false, now);
	}
}

/* An xTR that asks about its own prefix is looking for its twins, whom only we know. */
static bool is_for_an_etr(const struct registry_entry *prefix,
			  const struct admitted_request *admitted)
{
	FOR_EACH(member, &prefix->members)
		if (!member->answers_itself ||
		    address_equal(&member->rloc.address, &admitted->reply.remote.address))
			return false;
	return admitted->request->inner.source_port && admitted->request->inner.ip.ttl > 1;
}

/* An ETR would answer for all of its prefix, and so hide another site's prefix inside it. */
static bool has_longer_inside(const struct server *server, const struct registry_entry *prefix,
			      const struct eid *eid, struct instant now)
{
	struct record record;

	answer_compose(&server->registry, eid, &record, now);
	return record.eid.prefix.length > prefix->key.prefix.length;
}

/* The ETR is picked at random, so that a dead ETR costs only a retry. RFC 9303 §6.7 applies. */
static void pass_to_etr(struct server *server, const struct registry_entry *prefix,
			const struct admitted_request *admitted, struct instant now)
{
	const struct protection *asked = admitted_protection(admitted);
	const uint32_t start =
		(uint32_t)server->world->random(server->world) % prefix->members.count;
	struct message request = *admitted->request;
	const struct member *etr = NULL;
	uint8_t eid_ad[EID_AD_MAX];
	bool some_cannot_sign = false;
	struct protection delegated;
	struct path path;

	for (uint32_t i = 0; i < prefix->members.count; i++) {
		const struct member *member =
			&prefix->members.items[(start + i) % prefix->members.count];

		some_cannot_sign |= !member->can_sign;
		etr = etr ?: !asked || member->can_sign ? member : NULL;
	}
	if (!etr) {
		server_deny(server, admitted,
			    &(struct denial){ .eid = admitted->eid,
					      .action = ACTION_FORWARD_NATIVELY,
					      .ttl_minutes = 1,
					      .none_can_sign = true },
			    now);
		return;
	}
	if (asked)
		delegated = sec_delegate(
			asked, &prefix->key, some_cannot_sign,
			&(struct writer){ .start = eid_ad, .capacity = sizeof(eid_ad) });
	path = (struct path){ .remote = { .address = etr->rloc.address,
					  .port = LISP_CONTROL_PORT } };
	if (etr->registrant->reaches_us_at.family == path.remote.address.family)
		path.local = etr->registrant->reaches_us_at;
	/*
	 * An ETR that is a Map-Server too, and has lost the prefix, must not pass the request round
	 * in a loop.
	 */
	request.inner.ip.ttl = 1;
	world_count(server->world, COUNTER_REQUESTS_FORWARDED);
	request_pass_on(server->transport, &path,
			&(struct ecm_options){ .flags = 0,
					       .protection = asked ? &delegated : NULL,
					       .key = etr->registrant->signs_with },
			&request);
}

void server_serve(struct server *server, const struct admitted_request *admitted,
		  struct instant now)
{
	const struct registry_entry *prefix =
		eid_is_multicast(&admitted->eid)
			? NULL
			: registry_find_prefix(&server->registry, &admitted->eid);

	if (prefix && is_for_an_etr(prefix, admitted) &&
	    !has_longer_inside(server, prefix, &admitted->eid, now))
		pass_to_etr(server, prefix, admitted, now);
	else if (!vouch(server, admitted, now))
		answer_by_proxy(server, admitted, now);
}
