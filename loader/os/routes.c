#include "os/routes.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <netinet/in.h>

#include "os/socket.h"

struct route_reader {
	struct netlink_reader reader;
	struct kernel_route *route;
	uint8_t type;
};

struct neighbour_reader {
	struct netlink_reader reader;
	struct neighbour *neighbour;
};

static void read_route(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct route_reader *owner = container_of(reader, struct route_reader, reader);
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	struct kernel_route *route = owner->route;
	struct attributes found, metrics;

	attributes_parse(&found, message, sizeof(*header));
	attributes_parse_nested(&metrics, found.of[RTA_METRICS]);
	owner->type = header->rtm_type;
	route->local = header->rtm_type == RTN_LOCAL;
	route->ifindex = attribute_number(found.of[RTA_OIF]);
	route->mtu = attribute_number(metrics.of[RTAX_MTU]);
	if (route->source.family == FAMILY_NONE)
		route->source = attribute_address(found.of[RTA_PREFSRC]);
	if (found.of[RTA_GATEWAY])
		route->next_hop = attribute_address(found.of[RTA_GATEWAY]);
	if (found.of[RTA_VIA]) {
		const struct rtvia *via = mnl_attr_get_payload(found.of[RTA_VIA]);

		route->next_hop =
			address_from_bytes(family_of_domain(via->rtvia_family), via->rtvia_addr);
	}
}

static int ask_route(struct netlink *netlink, const struct address *destination,
		     const struct address *source, uint16_t port, uint32_t flags,
		     struct route_reader *reader)
{
	struct netlink_request request;

	*NETLINK_BEGIN(&request, RTM_GETROUTE, 0, struct rtmsg) = (struct rtmsg){
		.rtm_family = (uint8_t)family_domain(destination->family),
		.rtm_dst_len = (uint8_t)family_bits(destination->family),
		.rtm_src_len = (uint8_t)family_bits(source->family),
		.rtm_flags = flags,
	};
	netlink_put_address(&request, RTA_DST, destination);
	if (source->family != FAMILY_NONE)
		netlink_put_address(&request, RTA_SRC, source);
	mnl_attr_put_u8(&request.header, RTA_IP_PROTO, IPPROTO_UDP);
	mnl_attr_put_u16(&request.header, RTA_DPORT, htons(port));
	return netlink_ask(netlink, &request, &reader->reader);
}

/*
 * The kernel believes any ICMP message that quotes the ports of an open socket, or a ping, and then
 * gives that MTU as the route's. The entry in the routing table keeps the configured MTU.
 */
static uint32_t configured_mtu(struct netlink *netlink, const struct address *destination,
			       const struct address *source, uint16_t port)
{
	struct kernel_route entry = {};
	struct route_reader reader = { .reader.read = read_route, .route = &entry };

	ask_route(netlink, destination, source, port, RTM_F_FIB_MATCH, &reader);
	return entry.mtu;
}

int route_get(struct netlink *netlink, const struct address *destination,
	      const struct address *source, uint16_t port, struct kernel_route *route)
{
	struct route_reader reader = { .reader.read = read_route, .route = route };
	int result;

	*route = (struct kernel_route){ .next_hop = *destination, .source = *source };
	result = ask_route(netlink, destination, source, port, 0, &reader);
	if (!result &&
	    ((reader.type != RTN_UNICAST && !route->local) || !address_is_unicast(&route->source)))
		return -ENETUNREACH;
	if (route->mtu)
		route->mtu = configured_mtu(netlink, destination, source, port);
	return result;
}

void neighbour_parse(const struct nlmsghdr *message, struct neighbour *neighbour)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);
	struct attributes found;

	attributes_parse(&found, message, sizeof(*header));
	*neighbour = (struct neighbour){
		.ifindex = (uint32_t)header->ndm_ifindex,
		.address = attribute_address(found.of[NDA_DST]),
	};
	if (message->nlmsg_type == RTM_DELNEIGH)
		neighbour->state = NEIGHBOUR_UNKNOWN;
	else if (header->ndm_state & NUD_FAILED)
		neighbour->state = NEIGHBOUR_FAILED;
	else if (header->ndm_state & NUD_INCOMPLETE)
		neighbour->state = NEIGHBOUR_RESOLVING;
	else if (attribute_mac(found.of[NDA_LLADDR], neighbour->mac))
		neighbour->state =
			header->ndm_state & NUD_STALE ? NEIGHBOUR_STALE : NEIGHBOUR_VALID;
}

static void read_neighbour(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	neighbour_parse(message, container_of(reader, struct neighbour_reader, reader)->neighbour);
}

static struct ndmsg *begin_about(struct netlink_request *request, uint16_t type, uint16_t flags,
				 const struct neighbour *neighbour)
{
	struct ndmsg *header = NETLINK_BEGIN(request, type, flags, struct ndmsg);

	header->ndm_family = (uint8_t)family_domain(neighbour->address.family);
	header->ndm_ifindex = (int)neighbour->ifindex;
	netlink_put_address(request, NDA_DST, &neighbour->address);
	return header;
}

/* Only a default route leads to these reserved addresses (RFC 1112 §4, RFC 9637). */
uint32_t route_default_link(struct netlink *netlink, enum family family)
{
	const struct address nowhere =
		family == FAMILY_IPV4
			? (struct address){ .family = family, .bytes = { 255, 0, 0, 1 } }
			: (struct address){ .family = family, .bytes = { 0x3f, 0xff, [15] = 1 } };
	struct kernel_route route;

	return route_get(netlink, &nowhere, &(struct address){}, 0, &route) ? 0 : route.ifindex;
}

void neighbour_get(struct netlink *netlink, struct neighbour *neighbour)
{
	struct neighbour_reader reader = { .reader.read = read_neighbour, .neighbour = neighbour };
	struct netlink_request request;

	begin_about(&request, RTM_GETNEIGH, 0, neighbour);
	if (netlink_ask(netlink, &request, &reader.reader))
		neighbour->state = NEIGHBOUR_UNKNOWN;
}

int neighbour_use(struct netlink *netlink, const struct neighbour *neighbour)
{
	struct netlink_request request;

	/* NTF_USE would turn a permanent entry into a dynamic entry. */
	if (neighbour->state == NEIGHBOUR_VALID)
		return 0;
	begin_about(&request, RTM_NEWNEIGH, NLM_F_CREATE, neighbour)->ndm_flags = NTF_USE;
	return netlink_ask(netlink, &request, NULL);
}
