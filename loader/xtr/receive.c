#include "xtr/receive.h"

#include "base/log.h"
#include "etr/replies.h"
#include "wire/extensions.h"
#include "xtr/notifies.h"
#include "xtr/server_moves.h"

/* This rate applies to each bucket of senders, so that a flood does not starve others' probes. */
#define PROBE_REPLY_RATE 1000

static bool is_host_address(const struct site_prefix *prefix)
{
	return (prefix->role == PREFIX_OF_SOURCES || prefix->role == PREFIX_OF_REAL_ADDRESS) &&
	       prefix_is_host(&prefix->eid.prefix);
}

/* Our addresses share one locator after that of the probed RLOC, which keeps the reply short. */
static void add_own_addresses(const struct xtr *xtr, bool link_local, struct record *record)
{
	FOR_EACH(prefix, &xtr->configured) {
		const struct address *address = &prefix->eid.prefix.address;
		struct rloc own = rloc_of(address);

		if (record->rloc_count > PEER_ADDRESSES_MAX)
			return;
		if (prefix->eid.instance != record->eid.instance || !is_host_address(prefix) ||
		    address_is_link_local(address) != link_local ||
		    address_equal(address, &record->rlocs[0].address))
			continue;
		own.priority = own.multicast_priority = PRIORITY_NEVER;
		own.locator = 1;
		record->rlocs[record->rloc_count++] = own;
	}
}

static bool is_about_us_as_a_peer(const struct xtr *xtr, const struct eid *asked)
{
	FOR_EACH(entry, &xtr->host_entries)
		if (address_equal(&entry->group.address, &GROUP_PEERS) &&
		    !eid_compare(entry, asked))
			return true;
	return false;
}

/* Strangers have buckets apart, so that they cannot make us look dead to those who depend on us. */
static struct rate_limit *probe_limit_of(struct xtr *xtr, const struct address *prober)
{
	const uint32_t bucket = hash_bytes(prober, sizeof(*prober)) % PROBE_REPLY_BUCKETS;
	bool is_known = senders_know(&xtr->senders, prober);

	FOR_EACH(server, &xtr->identity.settings->servers)
		is_known |= address_equal(&server->address, prober);
	return &(is_known ? xtr->probe_replies : xtr->probe_replies_to_strangers)[bucket];
}

/*
 * The reply goes to the sender, and is hardly longer than the probe (RFC 9301 §7.1). Only the
 * probes of `show peers` get a few addresses more.
 */
static void answer_probe(struct xtr *xtr, const struct message *probe, const struct path *path,
			 struct instant now)
{
	struct reader records = probe->records;
	struct builder builder;
	struct record record;

	world_count(xtr->identity.world, COUNTER_REQUESTS_RECEIVED);
	if (probe->inner.source_port || !message_next_record(probe, &records, &record) ||
	    !record.eid.prefix.address.family) {
		world_count(xtr->identity.world, COUNTER_CONTROL_UNEXPECTED);
		return;
	}
	if (!rate_allows(probe_limit_of(xtr, &path->remote.address), SECOND / PROBE_REPLY_RATE,
			 PROBE_REPLY_RATE, now)) {
		world_count(xtr->identity.world, COUNTER_REPLY_RATE_LIMITED);
		return;
	}
	record.ttl_minutes = 1;
	record.authoritative = true;
	record.rlocs[record.rloc_count++] = rloc_of(&path->local);
	record.rlocs[0].local = record.rlocs[0].probed = true;
	if (is_about_us_as_a_peer(xtr, &record.eid)) {
		add_own_addresses(xtr, false, &record);
		add_own_addresses(xtr, true, &record);
	}
	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY,
							.flags = REPLY_PROBE,
							.nonce = probe->nonce,
							.dialect = record.dialect });
	builder_add(&builder, &record);
	world_count(xtr->identity.world, COUNTER_REPLIES_SENT);
	xtr->identity.transport->send(xtr->identity.transport, path, builder_finish(&builder));
}

/* Some implementations put the EID that has moved in the source EID field. */
static void receive_smr(struct xtr *xtr, const struct message *smr, struct instant now)
{
	struct signaling *signaling = xtr->forwarding.signaling;
	struct reader records = smr->records;
	struct record record;

	world_count(xtr->identity.world, COUNTER_SMRS_RECEIVED);
	while (signaling && message_next_record(smr, &records, &record)) {
		signaling->solicited(signaling, &record.eid, now);
		if (!address_equal(&smr->source_eid, &record.eid.prefix.address))
			signaling->solicited(
				signaling,
				&(struct eid){ .instance = record.eid.instance,
					       .prefix = prefix_of_host(&smr->source_eid) },
				now);
	}
}

static void receive_heartbeat(const struct xtr *xtr, const struct message *message,
			      const struct address *sender, struct instant now)
{
	if (xtr->twins)
		xtr->twins->receive_heartbeat(xtr->twins, message, sender, now);
}

bool xtr_takes(const struct xtr *xtr, const struct message *message, const struct path *path)
{
	return etr_is_asked(&xtr->identity, message, path) || message->type == MAP_REPLY ||
	       message->type == MAP_NOTIFY ||
	       (message->type == MAP_REQUEST && message->flags & (REQUEST_PROBE | REQUEST_SOLICIT));
}

void xtr_receive(struct xtr *xtr, const struct message *message, const struct path *path,
		 struct instant now)
{
	if (prober_receive(&xtr->prober, message, now))
		return;
	if (message->type == MAP_REPLY)
		resolver_receive_reply(&xtr->resolver, message, &path->remote.address, now);
	else if (etr_is_asked(&xtr->identity, message, path))
		etr_answer(&xtr->identity, xtr->twins, &xtr->replies, message, path, now);
	else if (message_is_heartbeat(message))
		receive_heartbeat(xtr, message, &path->remote.address, now);
	else if (message->type == MAP_REQUEST && !(message->flags & REQUEST_PROBE))
		receive_smr(xtr, message, now);
	else if (message->type == MAP_REQUEST)
		answer_probe(xtr, message, path, now);
	else if (xtr_has_left(xtr, &path->remote.address))
		world_count(xtr->identity.world, COUNTER_NOTIFY_STALE);
	else
		xtr_receive_notify(xtr, message, path, now);
}
