#include "os/changes.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fib_rules.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <unistd.h>

#include "os/socket.h"

/* This table has the routes that serve only our own sources. It is their rules' priority too. */
#define OUR_TABLE 4341

struct route_collector {
	struct netlink_reader reader;
	uint32_t ifindex;
	link_route_list_t routes;
};

struct rule_collector {
	struct netlink_reader reader;
	address_list_t sources;
};

static struct ifinfomsg *begin_link(struct netlink_request *request, uint32_t ifindex)
{
	struct ifinfomsg *header = NETLINK_BEGIN(request, RTM_NEWLINK, 0, struct ifinfomsg);

	header->ifi_index = (int)ifindex;
	return header;
}

int link_set_flags(struct netlink *netlink, uint32_t ifindex, uint32_t flags, bool on)
{
	struct netlink_request request;
	struct ifinfomsg *header = begin_link(&request, ifindex);

	header->ifi_flags = on ? flags : 0;
	header->ifi_change = flags;
	return netlink_ask(netlink, &request, NULL);
}

int link_set_mtu(struct netlink *netlink, uint32_t ifindex, uint32_t mtu)
{
	struct netlink_request request;

	begin_link(&request, ifindex);
	mnl_attr_put_u32(&request.header, IFLA_MTU, mtu);
	return netlink_ask(netlink, &request, NULL);
}

int link_set_mac(struct netlink *netlink, uint32_t ifindex, const uint8_t mac[6])
{
	struct netlink_request request;

	begin_link(&request, ifindex);
	mnl_attr_put(&request.header, IFLA_ADDRESS, 6, mac);
	return netlink_ask(netlink, &request, NULL);
}

/* This sets one of net.ipv4.conf.LINK, even where /proc/sys is read-only. */
static int set_ipv4(struct netlink *netlink, uint32_t ifindex, uint16_t setting, uint32_t value)
{
	struct netlink_request request;
	struct nlmsghdr *message = &request.header;
	struct nlattr *by_family, *ipv4, *settings;

	begin_link(&request, ifindex);
	by_family = mnl_attr_nest_start(message, IFLA_AF_SPEC);
	ipv4 = mnl_attr_nest_start(message, AF_INET);
	settings = mnl_attr_nest_start(message, IFLA_INET_CONF);
	mnl_attr_put_u32(message, setting, value);
	mnl_attr_nest_end(message, settings);
	mnl_attr_nest_end(message, ipv4);
	mnl_attr_nest_end(message, by_family);
	return netlink_ask(netlink, &request, NULL);
}

int link_relax_source_checks(struct netlink *netlink, uint32_t ifindex)
{
	const int result = set_ipv4(netlink, ifindex, IPV4_DEVCONF_RP_FILTER, RP_FILTER_LOOSE)
				   ?: set_ipv4(netlink, ifindex, IPV4_DEVCONF_ACCEPT_LOCAL, 1);

	return result ?: set_ipv4(netlink, ifindex, IPV4_DEVCONF_PROMOTE_SECONDARIES, 1);
}

int link_check_sources_by_mark(struct netlink *netlink, uint32_t ifindex)
{
	return set_ipv4(netlink, ifindex, IPV4_DEVCONF_SRC_VMARK, 1);
}

int link_set_forwarding(struct netlink *netlink, const struct link *link, enum family family,
			bool on)
{
	int fd, result;

	if (family == FAMILY_IPV4)
		return set_ipv4(netlink, link->ifindex, IPV4_DEVCONF_FORWARDING, on);
	fd = open(text_format("/proc/sys/net/ipv6/conf/%s/force_forwarding", link->name).text,
		  O_WRONLY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	result = write(fd, on ? "1" : "0", 1) < 0 ? -errno : 0;
	close(fd);
	return result;
}

int link_set_address(struct netlink *netlink, uint32_t ifindex, const struct prefix *address,
		     bool present)
{
	struct netlink_request request;

	*NETLINK_BEGIN(&request, present ? RTM_NEWADDR : RTM_DELADDR, present ? NLM_F_CREATE : 0,
		       struct ifaddrmsg) = (struct ifaddrmsg){
		.ifa_family = (uint8_t)family_domain(address->address.family),
		.ifa_prefixlen = (uint8_t)address->length,
		.ifa_flags = IFA_F_NODAD,
		.ifa_index = ifindex,
	};
	netlink_put_address(&request, IFA_LOCAL, &address->address);
	return netlink_ask(netlink, &request, NULL);
}

int link_set_route(struct netlink *netlink, uint32_t ifindex, const struct link_route *route,
		   bool present)
{
	const struct address *address = &route->destination.address;
	/*
	 * Every link has a route for IPv6 groups in the local table, which outranks the main one.
	 */
	const bool ipv6_groups = address->family == FAMILY_IPV6 && address_is_multicast(address);
	struct netlink_request request;
	int result;

	*NETLINK_BEGIN(&request, present ? RTM_NEWROUTE : RTM_DELROUTE, present ? NLM_F_CREATE : 0,
		       struct rtmsg) = (struct rtmsg){
		.rtm_family = (uint8_t)family_domain(address->family),
		.rtm_dst_len = (uint8_t)route->destination.length,
		.rtm_table = ipv6_groups ? RT_TABLE_LOCAL : RT_TABLE_MAIN,
		.rtm_protocol = OUR_PROTOCOL,
		.rtm_scope = RT_SCOPE_LINK,
		.rtm_type = ipv6_groups ? RTN_MULTICAST : RTN_UNICAST,
	};
	netlink_put_address(&request, RTA_DST, address);
	mnl_attr_put_u32(&request.header, RTA_OIF, ifindex);
	mnl_attr_put_u32(&request.header, RTA_PRIORITY, route->metric);
	if (route->by_source)
		mnl_attr_put_u32(&request.header, RTA_TABLE, OUR_TABLE);
	result = netlink_ask(netlink, &request, NULL);
	return result == -EEXIST ? 0 : result;
}

int link_remove_group_route(struct netlink *netlink, uint32_t ifindex)
{
	struct netlink_request request;

	*NETLINK_BEGIN(&request, RTM_DELROUTE, 0, struct rtmsg) = (struct rtmsg){
		.rtm_family = AF_INET6, .rtm_dst_len = 8, .rtm_table = RT_TABLE_LOCAL
	};
	netlink_put_address(&request, RTA_DST,
			    &(struct address){ .family = FAMILY_IPV6, .bytes = { 0xff } });
	mnl_attr_put_u32(&request.header, RTA_OIF, ifindex);
	return netlink_ask(netlink, &request, NULL);
}

static void collect_route(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct route_collector *collector = container_of(reader, struct route_collector, reader);
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	struct attributes found;
	struct link_route route;

	attributes_parse(&found, message, sizeof(*header));
	if (header->rtm_protocol != OUR_PROTOCOL ||
	    attribute_number(found.of[RTA_OIF]) != collector->ifindex)
		return;
	route = (struct link_route){
		.destination = { .address = attribute_address(found.of[RTA_DST]),
				 .length = header->rtm_dst_len },
		.metric = attribute_number(found.of[RTA_PRIORITY]),
		.by_source = attribute_number(found.of[RTA_TABLE]) == OUR_TABLE
	};
	route.destination.address.family = family_of_domain(header->rtm_family);
	ARRAY_APPEND(&collector->routes, route);
}

link_route_list_t link_routes(struct netlink *netlink, uint32_t ifindex)
{
	struct route_collector collector = { .reader = { collect_route }, .ifindex = ifindex };
	struct netlink_request request;

	NETLINK_BEGIN(&request, RTM_GETROUTE, NLM_F_DUMP, struct rtmsg);
	netlink_ask(netlink, &request, &collector.reader);
	return collector.routes;
}

int source_rule_set(struct netlink *netlink, const struct address *source, bool present)
{
	struct netlink_request request;
	int result;

	*NETLINK_BEGIN(&request, present ? RTM_NEWRULE : RTM_DELRULE,
		       present ? NLM_F_CREATE | NLM_F_EXCL : 0, struct fib_rule_hdr) =
		(struct fib_rule_hdr){
			.family = (uint8_t)family_domain(source->family),
			.src_len = (uint8_t)family_bits(source->family),
			.action = FR_ACT_TO_TBL,
		};
	netlink_put_address(&request, FRA_SRC, source);
	mnl_attr_put_u32(&request.header, FRA_TABLE, OUR_TABLE);
	mnl_attr_put_u32(&request.header, FRA_PRIORITY, OUR_TABLE);
	mnl_attr_put_u8(&request.header, FRA_PROTOCOL, OUR_PROTOCOL);
	result = netlink_ask(netlink, &request, NULL);
	return result == -EEXIST ? 0 : result;
}

static void collect_rule(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct attributes found;

	attributes_parse(&found, message, sizeof(struct fib_rule_hdr));
	if (attribute_number(found.of[FRA_PROTOCOL]) == OUR_PROTOCOL &&
	    attribute_number(found.of[FRA_TABLE]) == OUR_TABLE && found.of[FRA_SRC])
		ARRAY_APPEND(&container_of(reader, struct rule_collector, reader)->sources,
			     attribute_address(found.of[FRA_SRC]));
}

address_list_t source_rules(struct netlink *netlink)
{
	struct rule_collector collector = { .reader = { collect_rule } };
	struct netlink_request request;

	NETLINK_BEGIN(&request, RTM_GETRULE, NLM_F_DUMP, struct fib_rule_hdr);
	netlink_ask(netlink, &request, &collector.reader);
	return collector.sources;
}
