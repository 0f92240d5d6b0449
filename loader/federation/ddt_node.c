/*
 * This file gives the referrals of a DDT node or a DDT Map-Server. Multicast entries are delegated
 * by their source prefix, in a tree of their own.
 */
#include "federation/federation.h"

#include "mapping/answer.h"

/* RFC 8111 §6.4. */
#define HOLE_TTL_MINUTES 15
#define NOT_REGISTERED_TTL_MINUTES 1

struct match {
	const struct zone *zone; /* NULL if no zone matches */
	struct prefix prefix;
	uint32_t gap_length; /* the least length that leaves out all prefixes that do not match */
};

static struct match find(const zone_list_t *zones, const struct eid *eid)
{
	struct match match = {};

	FOR_EACH(zone, zones) {
		if (zone->instance != eid->instance ||
		    !(zone->entries & (eid_is_multicast(eid) ? ZONE_MULTICAST : ZONE_UNICAST)))
			continue;
		FOR_EACH(prefix, &zone->prefixes) {
			match.gap_length =
				MAX(match.gap_length, prefix_length_apart(&eid->prefix, prefix));
			if (prefix_covers(prefix, &eid->prefix) &&
			    (!match.zone || prefix->length > match.prefix.length)) {
				match.zone = zone;
				match.prefix = *prefix;
			}
		}
	}
	return match;
}

/*
 * A delegation that is shorter than our own prefix is only a hint, for the EIDs that are not ours.
 */
static bool delegates(const struct match *delegation, const struct match *authority)
{
	return delegation->zone &&
	       (!authority->zone || delegation->prefix.length >= authority->prefix.length);
}

bool ddt_node_has_authority(const struct ddt_settings *settings, const struct eid *eid)
{
	const struct match authority = find(&settings->authorities, eid),
			   delegation = find(&settings->delegations, eid);

	return authority.zone && !delegates(&delegation, &authority);
}

static void name_nodes(struct referral *referral, const struct zone *zone)
{
	FOR_EACH(node, &zone->nodes)
		if (node->family)
			referral->nodes[referral->node_count++] = *node;
	/* A resolver must not keep the referral for long while some names have no address. */
	if (referral->node_count < zone->nodes.count)
		referral->ttl_minutes = 1;
	FOR_EACH(key, &zone->keys)
		referral->keys[referral->key_count++] = reader_of(key->der, key->length);
}

/* A list is answered even while it is empty, since its ITR must hear of the first receiver. */
static void refer_own(const struct server *server, const struct admitted_request *admitted,
		      const struct match *authority, uint32_t gap_length, struct referral *referral,
		      struct instant now)
{
	const struct eid *eid = &admitted->eid;
	uint32_t length = MAX(authority->prefix.length, gap_length);
	struct record denial;

	if (eid_is_multicast(eid) ? server->settings->sites.count
				  : registry_find_prefix(&server->registry, eid) != NULL) {
		referral->action = MS_ACK;
	} else if (eid_is_multicast(eid)) {
		referral->action = DELEGATION_HOLE;
	} else {
		answer_compose(&server->registry, eid, &denial, now);
		referral->action = sites_cover(&server->sites, eid, &(uint32_t){ 0 })
					   ? MS_NOT_REGISTERED
					   : DELEGATION_HOLE;
		length = MAX(length, denial.eid.prefix.length);
	}
	referral->eid.prefix =
		prefix_of(&eid->prefix.address,
			  referral->action == MS_ACK ? authority->prefix.length : length);
	if (referral->action != MS_ACK)
		referral->ttl_minutes = referral->action == DELEGATION_HOLE
						? HOLE_TTL_MINUTES
						: NOT_REGISTERED_TTL_MINUTES;
	if (referral->action == DELEGATION_HOLE)
		return;
	name_nodes(referral, authority->zone);
	referral->incomplete = !referral->node_count;
	if (referral->incomplete)
		referral->nodes[referral->node_count++] = admitted->arrival->local;
}

static struct referral make_referral(const struct federation *federation,
				     const struct admitted_request *admitted, struct instant now)
{
	const struct eid *eid = &admitted->eid;
	const struct match authority = find(&federation->ddt->authorities, eid),
			   delegation = find(&federation->ddt->delegations, eid);
	struct referral referral = { .eid = referral_key(eid, 0),
				     .ttl_minutes =
					     (uint32_t)(federation->ddt->referral_ttl / MINUTE),
				     .authoritative = authority.zone };

	if (delegates(&delegation, &authority)) {
		referral.action = delegation.zone->are_map_servers ? MS_REFERRAL : NODE_REFERRAL;
		/*
		 * A cache must not apply the referral to the longer prefixes that we delegate
		 * elsewhere.
		 */
		referral.eid =
			referral_key(eid, MAX(delegation.prefix.length, delegation.gap_length));
		name_nodes(&referral, delegation.zone);
	} else if (authority.zone) {
		refer_own(federation->server, admitted, &authority, delegation.gap_length,
			  &referral, now);
	} else {
		referral = (struct referral){ .eid = *eid,
					      .action = NOT_AUTHORITATIVE,
					      .incomplete = true };
	}
	return referral;
}

bool ddt_node_refer(struct federation *federation, const struct admitted_request *admitted,
		    struct instant now)
{
	struct server *server = federation->server;
	const struct address *client = &admitted->arrival->remote.address;
	uint8_t record_bytes[REFERRAL_LENGTH_MAX], message_bytes[REFERRAL_LENGTH_MAX + 16];
	struct writer record = writer_of(record_bytes, sizeof(record_bytes)),
		      message = writer_of(message_bytes, sizeof(message_bytes));
	struct referral referral;

	if (!server_may_reply(server, client,
			      server_trusts(server, client) ? REQUESTER_KNOWN : REQUESTER_STRANGER,
			      now))
		return false;
	referral = make_referral(federation, admitted, now);
	/* No name in the delegation has resolved yet. Silence makes the resolver ask again. */
	if (referral.action < MS_ACK && !referral.node_count)
		return false;
	referral_encode(&record, &referral);
	if (!signer_sign(&federation->signer, &record, referral.action > MS_ACK,
			 server->world->unix_time(server->world), now)) {
		world_count(server->world, COUNTER_REPLY_RATE_LIMITED);
		return false;
	}
	referral_message_encode(&message, admitted->request->nonce,
				reader_of(record.start, record.length));
	world_count(server->world, COUNTER_REFERRALS_SENT);
	server_reply(server, admitted->arrival, reader_of(message.start, message.length), now);
	return referral.action == MS_ACK;
}
