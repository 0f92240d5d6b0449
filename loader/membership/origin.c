#include "membership/origin.h"

static enum locality locate(struct router *router, const struct address *address)
{
	return router->ops->locate ? router->ops->locate(router, address) : LOCALITY_OURS;
}

static bool is_sent_to_its_group(struct gmp_message message)
{
	struct gmp_record record;

	if (message.type == GMP_QUERY)
		return address_equal(&message.ip.destination, &message.query.group);
	return gmp_next_record(&message, &record) &&
	       address_equal(&message.ip.destination, &record.group);
}

/*
 * A message may be sent to our own address (RFC 3376 §4.1.12 and §4.2.14, RFC 3810 §5.1.15 and
 * §5.2.14). But unicast can be routed so that it arrives with a TTL of 1, as by a twin that has
 * decapsulated it. So we take it only between addresses that no router would pass on to this link.
 */
static bool has_right_destination(struct router *router, const struct gmp_message *message)
{
	const struct ip_header *ip = &message->ip;

	if (address_is_multicast(&ip->destination))
		return !address_is_routable_group(&ip->destination) ||
		       is_sent_to_its_group(*message);
	return locate(router, &ip->destination) == LOCALITY_OURS &&
	       (router->family == FAMILY_IPV6 ? address_is_link_local(&ip->destination)
					      : locate(router, &ip->source) >= LOCALITY_SUBNET);
}

/*
 * RFC 3376 §9.2 and §9.3. A host may have no address yet, or only one that it chose itself, and a
 * link on which we have no address has no subnet to go by.
 */
static bool has_right_source(struct router *router, const struct address *source)
{
	return address_is_unspecified(source) || address_is_link_local(source) ||
	       !router->address.family || locate(router, source) != LOCALITY_OUTSIDE;
}

/* Router Alert is not required, since some hosts and switches leave it out. */
static const char *find_fault(struct router *router, const struct gmp_message *message,
			      bool from_host)
{
	if (message->ip.ttl != 1)
		return "its TTL must be 1";
	if (!has_right_destination(router, message))
		return "it must be sent to its group or to a link-local one";
	if (!from_host && !has_right_source(router, &message->ip.source))
		return "if the sender belongs here, add a route to it by this link";
	return NULL;
}

bool origin_is_on_link(struct router *router, const struct gmp_message *message, bool from_host,
		       struct instant now)
{
	const struct address *source = &message->ip.source;
	const char *fault;

	/* RFC 3810 §5.2.13 drops these. Every host sends them while its address is tentative. */
	if (source->family != router->family ||
	    (router->family == FAMILY_IPV6 && !address_is_link_local(source))) {
		world_count(router->world, COUNTER_MEMBERSHIP_IGNORED);
		return false;
	}
	fault = find_fault(router, message, from_host);
	if (fault)
		world_complain(router->world, COUNTER_MEMBERSHIP_IGNORED, now,
			       "%s: ignoring a membership packet from %s: %s", router->link_name,
			       address_text(source).text, fault);
	return !fault;
}
