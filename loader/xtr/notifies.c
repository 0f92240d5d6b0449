#include "xtr/notifies.h"

#include "base/log.h"
#include "itr/acks.h"
#include "wire/extensions.h"

static const struct auth_key *key_for(const struct registrar *registrar,
				      const struct message *message)
{
	return keyring_find(&registrar->server->keys, message->auth.key_id);
}

static bool is_from(const struct registrar *registrar, const struct message *message)
{
	return message_is_signed_by(message, key_for(registrar, message));
}

/* A server may answer from another of its addresses. Its key must then tell which server it is. */
static struct registrar *find_sender(struct xtr *xtr, const struct message *message,
				     const struct address *sender)
{
	struct registrar *signer = NULL;

	for (uint32_t i = 0; i < xtr->registrar_count; i++) {
		struct registrar *registrar = xtr->registrars[i];
		const bool on_trust =
			registrar->server->dialect == DIALECT_LISPERS && !message->auth.mac_length;

		if (address_equal(&registrar->server->address, sender))
			return on_trust || is_from(registrar, message) ? registrar : NULL;
	}
	for (uint32_t i = 0; i < xtr->registrar_count; i++) {
		struct registrar *registrar = xtr->registrars[i];

		if (!is_from(registrar, message))
			continue;
		if (signer)
			return NULL;
		signer = registrar;
	}
	return signer;
}

static void await_list(struct ack *ack, const struct record *record)
{
	struct sg sg;

	if (eid_to_sg(&record->eid, &sg))
		ARRAY_APPEND(&ack->streams, sg);
}

/* A Map-Notify that we cannot follow yet goes unacknowledged, and so comes again (8378bis §4.3). */
static void receive_untrusted(struct xtr *xtr, const struct message *message,
			      const struct path *path, struct instant now)
{
	struct ack ack = { .path = *path, .nonce = message->nonce, .server = SERVER_UNKNOWN };
	struct builder builder;
	bool followed = true;
	struct reader records = message->records;
	struct record record;

	if (message->auth.mac_length) {
		world_complain(
			xtr->identity.world, COUNTER_AUTH_FAILED, now,
			"a Map-Notify from %s is not signed with the key of one [map-server]",
			address_text(&path->remote.address).text);
		return;
	}
	world_count(xtr->identity.world, COUNTER_NOTIFY_UNSIGNED);
	while (message_next_record(message, &records, &record)) {
		followed &= eid_is_multicast(&record.eid) &&
			    map_cache_admits_hint(&xtr->cache, &record.eid, &path->remote.address,
						  now) &&
			    map_cache_hint(&xtr->cache, &record.eid, now);
		/* Only a tree has a next step, so others need not use up the room for waiting. */
		if (record_tree_version(&record))
			await_list(&ack, &record);
	}
	if (followed)
		acks_send(&xtr->cache, &ack,
			  builder_echo(&builder, message, MAP_NOTIFY_ACK, NULL, DIALECT_STANDARD),
			  now);
	ARRAY_CLEAR(&ack.streams);
}

void xtr_receive_notify(struct xtr *xtr, const struct message *message, const struct path *path,
			struct instant now)
{
	struct registrar *registrar = find_sender(xtr, message, &path->remote.address);
	const uint32_t server = registrar ? xtr_index_of(xtr, registrar) : 0;
	struct server_status *status = &xtr->cache.statuses[server];
	struct ack ack = { .path = *path, .nonce = message->nonce, .server = server };
	bool is_news = false, settled = true;
	struct reader records = message->records;
	struct builder builder;
	struct record record;

	if (!registrar) {
		receive_untrusted(xtr, message, path, now);
		return;
	}
	world_count(xtr->identity.world, COUNTER_NOTIFIES_RECEIVED);
	while (message_next_record(message, &records, &record)) {
		if (eid_is_multicast(&record.eid)) {
			is_news = true;
			settled &=
				map_cache_notify(&xtr->cache, &record, server, message->nonce, now);
			await_list(&ack, &record);
		} else if (registrar->server->dialect == DIALECT_STANDARD) {
			is_news |= dynamic_eids_receive_notify(&xtr->dynamic_eids, &record, server,
							       message->nonce, now);
		}
	}
	if (!is_news) {
		if (message->auth.mac_length)
			registrar_receive_answer(registrar, message, now);
		return;
	}
	if (registrar->server->dialect == DIALECT_STANDARD)
		status->notify_nonce = MAX(status->notify_nonce, message->nonce);
	if (settled)
		acks_send(
			&xtr->cache, &ack,
			builder_echo(&builder, message, MAP_NOTIFY_ACK,
				     message->auth.mac_length ? key_for(registrar, message) : NULL,
				     registrar->server->dialect),
			now);
	ARRAY_CLEAR(&ack.streams);
}
