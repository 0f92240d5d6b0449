/*
 * This file takes a Map-Register: it finds who sent it, checks that it is new, files what it may
 * claim, and acknowledges it.
 */
#include "mapping/server.h"
#include "wire/extensions.h"

#define REGISTRATION_LIFETIME_MAX (24 * HOUR)

struct registering {
	struct server *server;
	const struct message *message;
	const struct path *path;
	struct credential *credential;
	struct instant now;
};

static struct text cure_for(enum claim_result result, const struct eid *eid)
{
	switch (result) {
	case CLAIM_LIST_FULL:
		return eid_is_multicast(eid)
			       ? text_format(
					 "its own RLOCs fill the list, and more than %d receiving sites need RTRs",
					 RECORD_RLOCS_MAX)
			       : text_format("its own RLOCs fill the list, which holds %d",
					     PREFIX_RLOCS_MAX);
	case CLAIM_TOO_MANY_RLOCS:
		return text_format("one xTR may have only %d RLOCs on a list", XTR_RLOCS_MAX);
	case CLAIM_TOO_MANY_MASKS:
		return text_format("its joins may have only %d different pairs of mask lengths",
				   SITE_MASK_PAIRS_MAX);
	case CLAIM_TOO_MANY_RANGE_JOINS:
		return text_format("raise max-range-joins in its [site]");
	case CLAIM_OVER_QUOTA:
		return text_format("raise max-registrations in its [site]");
	case CLAIM_TOO_MANY_RTRS:
		return text_format("raise max-rtr-entries in [mapping]");
	case CLAIM_REGISTRY_FULL:
	case CLAIM_ACCEPTED:
		break;
	}
	return text_format("raise max-registrations in [mapping]");
}

bool server_file_claim(struct server *server, const struct claim *claim, struct instant now)
{
	static const enum counter counters[] = {
		[CLAIM_LIST_FULL] = COUNTER_LIST_FULL,
		[CLAIM_REGISTRY_FULL] = COUNTER_REGISTRATION_LIMIT,
		[CLAIM_TOO_MANY_RTRS] = COUNTER_REGISTRATION_LIMIT,
		[CLAIM_OVER_QUOTA] = COUNTER_SITE_QUOTA,
		[CLAIM_TOO_MANY_RLOCS] = COUNTER_SHARE_EXCEEDED,
		[CLAIM_TOO_MANY_RANGE_JOINS] = COUNTER_SHARE_EXCEEDED,
		[CLAIM_TOO_MANY_MASKS] = COUNTER_SHARE_EXCEEDED,
	};
	const enum claim_result result = registry_claim(&server->registry, claim, now);

	if (result != CLAIM_ACCEPTED)
		world_complain(server->world, counters[result], now,
			       "site %s is refused for %s: %s", claim->registrant.site->name,
			       eid_text(&claim->eid).text, cure_for(result, &claim->eid).text);
	return result == CLAIM_ACCEPTED;
}

static bool register_record(const struct registering *about, const struct site *site,
			    const struct record *record)
{
	const struct message *message = about->message;
	const bool withdrawal = !record->ttl_minutes || !record->rloc_count;
	const duration_t lifetime =
		message->flags & REGISTER_EXPIRE_BY_TTL
			? MIN(record_lifetime(record, site->dialect), REGISTRATION_LIFETIME_MAX)
			: about->server->settings->registration_timeout;
	const uint16_t marks =
		message->site_id == SITE_ID_LISPCAST && !eid_is_multicast(&record->eid)
			? record->version
			: 0;
	struct claim claim = {
		.eid = record->eid,
		.registrant = { .site = site, .name = { .id = message->xtr_id } },
		.key = &about->credential->key,
		.reaches_us_at = about->path->local,
		.sender = &about->path->remote.address,
		.rlocs = record->rlocs,
		.rloc_count = withdrawal ? 0 : record->rloc_count,
		.expires = instant_add(about->now, lifetime),
		.wants_notify =
			message->flags & REGISTER_WANT_NOTIFY && !eid_is_multicast(&record->eid),
		.is_rp = marks & PREFIX_MARK_RP && prefix_is_host(&record->eid.prefix),
		.is_mobile = marks & PREFIX_MARK_DYNAMIC && prefix_is_host(&record->eid.prefix),
		.answers_itself = !(message->flags & REGISTER_PROXY_REPLY),
		.can_sign = message->flags & REGISTER_CAN_SIGN,
		.afresh = marks & PREFIX_MARK_RESYNC,
	};
	bool accepted = true;

	if (message->flags & REGISTER_HAS_XTR_ID)
		return server_file_claim(about->server, &claim, about->now);
	for (uint32_t i = 0, span; i < MAX(record->rloc_count, 1); i += span, claim.rlocs += span) {
		span = rloc_span(claim.rlocs, record->rlocs + record->rloc_count);
		claim.rloc_count = withdrawal ? 0 : span;
		claim.registrant.name.rloc =
			record->rloc_count ? claim.rlocs->address : about->path->remote.address;
		accepted &= server_file_claim(about->server, &claim, about->now);
	}
	return accepted;
}

static bool accept_record(const struct registering *about, const struct record *record)
{
	const char *setting;
	const struct site *site = credential_authorize(about->credential, record, &setting);

	if (site)
		return register_record(about, site, record);
	world_complain(about->server->world, COUNTER_REGISTER_REFUSED, about->now,
		       "%s may not register %s: check %s in its [site]",
		       address_text(&about->path->remote.address).text, eid_text(&record->eid).text,
		       setting);
	return false;
}

static enum dialect dialect_of(const struct registering *about)
{
	return about->credential->sites.items[0]->dialect;
}

/*
 * This is the replay check of RFC 9301 §5.6. lispers.net is exempt, as it always sends the same
 * nonce.
 */
static bool is_fresh(const struct registering *about, const struct xtr_name *name)
{
	struct server *server = about->server;
	const struct peer_key key = { .credential = about->credential, .name = *name };
	const bool known = TABLE_FIND(server->sites.peers, &key);
	struct peer_key evicted;
	struct peer *peer;

	if (dialect_of(about) == DIALECT_LISPERS)
		return true;
	peer = sites_obtain_peer(&server->sites, &key, &evicted);
	if (known && about->message->nonce <= peer->nonce) {
		world_complain(
			server->world, COUNTER_REGISTER_REPLAYED, about->now,
			"a Map-Register from %s has an old nonce: it was overtaken or replayed, or two xTRs share an xTR-ID",
			address_text(&about->path->remote.address).text);
		return false;
	}
	peer->nonce = about->message->nonce;
	sites_note_address(&server->sites, peer, &about->path->remote.address, about->now);
	if (server->journal && evicted.credential)
		server->journal->peer_changed(server->journal, &evicted);
	if (server->journal)
		server->journal->peer_changed(server->journal, &key);
	return true;
}

static bool authenticate(struct registering *about)
{
	const struct message *message = about->message;
	const struct address *sender = &about->path->remote.address;
	struct xtr_name name = { .id = message->xtr_id };
	struct reader records = message->records;
	struct record first;

	if (!message_next_record(message, &records, &first))
		record_init(&first, &(struct eid){}, 0);
	/* The RLOC is under the MAC, and the sender's address is not. */
	if (!(message->flags & REGISTER_HAS_XTR_ID) && first.rloc_count)
		name.rloc = first.rlocs[0].address;
	about->credential = sites_authenticate(&about->server->sites, message, &name, &first.eid,
					       sender, about->now);
	if (about->credential)
		return is_fresh(about, &name);
	world_complain(
		about->server->world, COUNTER_AUTH_FAILED, about->now,
		"a Map-Register from %s has the wrong key: give its [map-server] the key, key-id and auth of its [site] here",
		address_text(sender).text);
	return false;
}

/*
 * The acknowledgement has only the records that were accepted. If every record was refused, no
 * acknowledgement is sent.
 */
void server_receive_register(struct server *server, const struct message *message,
			     const struct path *path, struct instant now)
{
	const bool acknowledge = message->flags & REGISTER_WANT_NOTIFY;
	struct registering about = {
		.server = server, .message = message, .path = path, .now = now
	};
	struct reader records = message->records;
	struct builder builder;
	struct record record;

	if (!authenticate(&about))
		return;
	world_count(server->world, COUNTER_REGISTERS_RECEIVED);
	if (path->local.family && !address_is_loopback(&path->local))
		server->addresses[path->local.family == FAMILY_IPV6] = path->local;
	builder_start(&builder, &(struct message_head){ .type = MAP_NOTIFY,
							.nonce = message->nonce,
							.key = &about.credential->key,
							.dialect = dialect_of(&about) });
	while (message_next_record(message, &records, &record)) {
		if (!accept_record(&about, &record) || !acknowledge)
			continue;
		if (message->site_id == SITE_ID_LISPCAST)
			record.version = server->run;
		builder_add(&builder, &record);
	}
	if (!acknowledge || (message->record_count && !builder.record_count))
		return;
	if (!message->record_count && message->site_id == SITE_ID_LISPCAST) {
		record_init(&record, &(struct eid){ .prefix.address.family = FAMILY_IPV4 }, 0);
		record.version = server->run;
		builder_add(&builder, &record);
	}
	if (dialect_of(&about) == DIALECT_LISPERS)
		builder_echo_xtr_id(&builder, message);
	server->transport->send(server->transport, path, builder_finish(&builder));
}
