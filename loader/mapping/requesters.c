/*
 * This file decides whose Map-Request it is. Anyone can send a request in another's name, so a
 * stranger gets few replies.
 */
#include "mapping/server.h"

#include "mapping/vouch.h"

bool server_trusts(const struct server *server, const struct address *forwarder)
{
	return address_list_has(&server->settings->resolvers, forwarder) ||
	       prefix_list_contains(&server->settings->forwarders, forwarder);
}

/* If no forwarders are configured, a DDT Map-Server serves any resolver. */
static bool is_passed_on(const struct server *server, const struct message *request,
			 const struct address *sender)
{
	return server_trusts(server, sender) ||
	       (request->ecm_flags & ECM_DDT && server->settings->is_in_ddt &&
		!server->settings->forwarders.count);
}

static bool is_known(const struct server *server, const struct admitted_request *admitted,
		     struct instant now)
{
	const struct address *asker = &admitted->reply.remote.address,
			     *sender = &admitted->arrival->remote.address;
	const uint32_t instance = admitted->eid.instance;
	const address_list_t *itrs =
		eid_is_multicast(&admitted->eid)
			? server_remote_itrs(server,
					     &(struct sg){ .instance = instance,
							   .source = admitted->eid.prefix.address },
					     false)
			: NULL;

	if (address_equal(asker, sender) &&
	    vouch_is_in_instance(server, asker, &admitted->eid, now))
		return true;
	return (registry_knows(&server->registry, instance, asker) ||
		server_trusts(server, asker) || (itrs && address_list_has(itrs, asker))) &&
	       (address_equal(asker, sender) ||
		registry_knows(&server->registry, instance, sender) || admitted->is_passed_on);
}

static enum requester requester_of(const struct server *server,
				   const struct admitted_request *admitted)
{
	const struct address *asker = &admitted->reply.remote.address,
			     *sender = &admitted->arrival->remote.address;
	const struct site *site;

	if (!admitted->is_known)
		return REQUESTER_STRANGER;
	if (address_equal(asker, sender))
		return REQUESTER_KNOWN;
	site = registry_site_of(&server->registry, admitted->eid.instance, sender);
	return site && site == registry_site_of(&server->registry, admitted->eid.instance, asker)
		       ? REQUESTER_KNOWN
		       : REQUESTER_IN_ITS_NAME;
}

static struct reply_limit *limit_of(struct server *server, const struct address *peer)
{
	return &server->reply_limits[hash_bytes(peer, sizeof(*peer)) % REPLY_BUCKETS];
}

/*
 * Requests in a node's name get only the first half of its buckets, and strangers have a bucket
 * apart. So neither can use up what the node needs for its own requests.
 */
bool server_may_reply(struct server *server, const struct address *peer, enum requester requester,
		      struct instant now)
{
	const struct mapping_settings *settings = server->settings;
	const bool known = requester != REQUESTER_STRANGER;
	const uint32_t rate =
		known ? settings->reply_rate : MIN(settings->reply_rate, settings->stranger_rate);
	const uint32_t burst = requester == REQUESTER_IN_ITS_NAME ? (rate + 1) / 2 : rate;
	struct reply_limit *limit = limit_of(server, peer);

	/* Bytes are charged afterwards, when they are known. */
	if (instant_between(now, limit->bytes.full_at) <
		    (requester == REQUESTER_KNOWN ? SECOND : SECOND / 2) &&
	    rate_allows(known ? &limit->replies : &limit->replies_to_strangers, SECOND / rate,
			burst, now))
		return true;
	world_complain(server->world, COUNTER_REPLY_RATE_LIMITED, now,
		       "%s%s asks for more than %s or reply-bytes in [mapping] allows",
		       requester == REQUESTER_IN_ITS_NAME ? "a node that uses the name of " : "",
		       address_text(peer).text,
		       rate < settings->reply_rate ? "stranger-rate" : "reply-rate");
	return false;
}

void server_reply(struct server *server, const struct path *path, struct reader message,
		  struct instant now)
{
	struct rate_limit *bytes = &limit_of(server, &path->remote.address)->bytes;

	bytes->full_at =
		instant_add(instant_later(bytes->full_at, now),
			    (duration_t)message.left * SECOND / server->settings->reply_bytes);
	if (message.left)
		server->transport->send(server->transport, path, message);
}

bool server_admit(struct server *server, struct admitted_request *admitted,
		  const struct message *request, const struct path *arrival, struct instant now)
{
	const struct address *sender = &arrival->remote.address;

	*admitted =
		(struct admitted_request){ .request = request,
					   .arrival = arrival,
					   .reply = request_reply_path(request, arrival),
					   .is_passed_on = is_passed_on(server, request, sender) };
	if (request->flags & (REQUEST_PROBE | REQUEST_SOLICIT) ||
	    !admitted->reply.remote.address.family || !request_first_eid(request, &admitted->eid)) {
		world_count(server->world, COUNTER_CONTROL_UNEXPECTED);
		return false;
	}
	admitted->is_known = is_known(server, admitted, now);
	if (!server_may_reply(server, &admitted->reply.remote.address,
			      requester_of(server, admitted), now))
		return false;
	/*
	 * Only between a Map-Resolver and a Map-Server may the one-time key travel unwrapped
	 * (RFC 9303 §6.6).
	 */
	if (!(request->ecm_flags & ECM_SECURED) ||
	    sec_open(&request->sealed, request->nonce,
		     sec_keys_for(&server->settings->sec_peers, sender), admitted->is_passed_on,
		     &admitted->protection)) {
		admitted->protection.eid_ad = (struct reader){};
		return true;
	}
	world_complain(
		server->world, COUNTER_SEC_WRONG_KEY, now,
		"the one-time key from %s is not wrapped with the key of its [lisp-sec] here",
		address_text(sender).text);
	return false;
}
