#include "os/policy.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "os/changes.h"
#include "os/socket.h"

struct rule_collector {
	struct netlink_reader reader;
	struct policy_range priorities;
	policy_rule_list_t *rules;
};

struct route_collector {
	struct netlink_reader reader;
	struct policy_range tables;
	uint32_t ifindex; /* 0 for our own routes, by any link */
	table_route_list_t *routes;
};

static bool is_in(struct policy_range range, uint32_t value)
{
	return value >= range.first && value <= range.last;
}

static void collect_rule(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct rule_collector *collector = container_of(reader, struct rule_collector, reader);
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	struct attributes found;
	struct policy_rule rule;

	attributes_parse(&found, message, sizeof(*header));
	rule = (struct policy_rule){
		.family = family_of_domain(header->family),
		.priority = attribute_number(found.of[FRA_PRIORITY]),
		.sources = { .address = attribute_address(found.of[FRA_SRC]),
			     .length = header->src_len },
		.mark = attribute_number(found.of[FRA_FWMARK]),
		.table = attribute_number(found.of[FRA_TABLE]),
	};
	strlcpy(rule.incoming, attribute_string(found.of[FRA_IIFNAME]), sizeof(rule.incoming));
	if (attribute_number(found.of[FRA_PROTOCOL]) == OUR_PROTOCOL &&
	    is_in(collector->priorities, rule.priority))
		ARRAY_APPEND(collector->rules, rule);
}

int policy_rules_read(struct netlink *netlink, struct policy_range priorities,
		      policy_rule_list_t *rules)
{
	struct rule_collector collector = { .reader.read = collect_rule,
					    .priorities = priorities,
					    .rules = rules };
	struct netlink_request request;

	NETLINK_BEGIN(&request, RTM_GETRULE, NLM_F_DUMP, struct fib_rule_hdr);
	return netlink_ask(netlink, &request, &collector.reader);
}

static int set_rule(struct netlink *netlink, const struct policy_rule *rule, bool present)
{
	struct netlink_request request;

	*NETLINK_BEGIN(&request, present ? RTM_NEWRULE : RTM_DELRULE, present ? NLM_F_CREATE : 0,
		       struct fib_rule_hdr) = (struct fib_rule_hdr){
		.family = (uint8_t)family_domain(rule->family),
		.src_len = (uint8_t)rule->sources.length,
		.action = rule->table ? FR_ACT_TO_TBL : FR_ACT_BLACKHOLE,
	};
	mnl_attr_put_u32(&request.header, FRA_PRIORITY, rule->priority);
	mnl_attr_put_u8(&request.header, FRA_PROTOCOL, OUR_PROTOCOL);
	if (*rule->incoming)
		mnl_attr_put_strz(&request.header, FRA_IIFNAME, rule->incoming);
	if (rule->sources.length)
		netlink_put_address(&request, FRA_SRC, &rule->sources.address);
	if (rule->mark)
		mnl_attr_put_u32(&request.header, FRA_FWMARK, rule->mark);
	if (rule->table)
		mnl_attr_put_u32(&request.header, FRA_TABLE, rule->table);
	return netlink_ask(netlink, &request, NULL);
}

static bool has_rule(const policy_rule_list_t *rules, const struct policy_rule *rule)
{
	FOR_EACH(other, rules)
		if (memcmp(other, rule, sizeof(*rule)) == 0)
			return true;
	return false;
}

int policy_rules_write(struct netlink *netlink, struct policy_range priorities,
		       const policy_rule_list_t *wanted, bool prune)
{
	policy_rule_list_t present = {};
	const int unread = policy_rules_read(netlink, priorities, &present);
	int result = unread;

	FOR_EACH(rule, wanted) {
		if (unread || has_rule(&present, rule))
			continue;
		result = set_rule(netlink, rule, true) ?: result;
		ARRAY_APPEND(&present, *rule);
	}
	FOR_EACH(rule, &present)
		if (prune && !has_rule(wanted, rule))
			set_rule(netlink, rule, false);
	ARRAY_CLEAR(&present);
	return result;
}

static struct address gateway_of(const struct attributes *found)
{
	const struct nlattr *via = found->of[RTA_VIA];

	/* This attribute gives an IPv4 route an IPv6 next hop. */
	if (via &&
	    mnl_attr_get_payload_len(via) == sizeof(struct rtvia) + family_bytes(FAMILY_IPV6))
		return address_from_bytes(
			FAMILY_IPV6, ((const struct rtvia *)mnl_attr_get_payload(via))->rtvia_addr);
	return attribute_address(found->of[RTA_GATEWAY]);
}

/* This takes the first of several next hops that is on the link, and returns false if none is. */
static bool take_next_hop(const struct nlattr *multipath, uint32_t ifindex,
			  struct table_route *route)
{
	const uint8_t *next = mnl_attr_get_payload(multipath);
	size_t left = mnl_attr_get_payload_len(multipath);
	struct attributes found;
	struct rtnexthop hop;

	for (; left >= sizeof(hop); next += hop.rtnh_len, left -= hop.rtnh_len) {
		memcpy(&hop, next, sizeof(hop));
		if (hop.rtnh_len < sizeof(hop) || hop.rtnh_len > left)
			break;
		if ((uint32_t)hop.rtnh_ifindex != ifindex)
			continue;
		attributes_parse_bytes(&found, next + sizeof(hop), hop.rtnh_len - sizeof(hop));
		route->gateway = gateway_of(&found);
		route->ifindex = ifindex;
		return true;
	}
	return false;
}

static void collect_route(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct route_collector *collector = container_of(reader, struct route_collector, reader);
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	struct attributes found;
	struct table_route route;

	attributes_parse(&found, message, sizeof(*header));
	route = (struct table_route){
		.table = attribute_number(found.of[RTA_TABLE]),
		.destination = { .address = attribute_address(found.of[RTA_DST]),
				 .length = header->rtm_dst_len },
		.gateway = gateway_of(&found),
		.ifindex = attribute_number(found.of[RTA_OIF]),
	};
	route.destination.address.family = family_of_domain(header->rtm_family);
	if (route.destination.address.family && is_in(collector->tables, route.table) &&
	    (!found.of[RTA_MULTIPATH] ||
	     take_next_hop(found.of[RTA_MULTIPATH], collector->ifindex, &route)))
		ARRAY_APPEND(collector->routes, route);
}

/* The kernel does the filtering, since a gateway may have the routes of the whole Internet. */
static int dump_routes(struct netlink *netlink, struct route_collector *collector)
{
	struct netlink_request request;
	int result = 0;

	collector->reader.read = collect_route;
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6 && !result; family++) {
		*NETLINK_BEGIN(&request, RTM_GETROUTE, NLM_F_DUMP, struct rtmsg) = (struct rtmsg){
			.rtm_family = (uint8_t)family_domain(family),
			.rtm_protocol = collector->ifindex ? RTPROT_UNSPEC : OUR_PROTOCOL,
			.rtm_type = RTN_UNICAST,
		};
		if (collector->ifindex)
			mnl_attr_put_u32(&request.header, RTA_OIF, collector->ifindex);
		result = netlink_ask_filtered(netlink, &request, &collector->reader);
	}
	return result;
}

int table_routes_of_link(struct netlink *netlink, uint32_t ifindex, table_route_list_t *routes)
{
	return dump_routes(netlink,
			   &(struct route_collector){ .tables = { RT_TABLE_MAIN, RT_TABLE_MAIN },
						      .ifindex = ifindex,
						      .routes = routes });
}

static void put_gateway(struct netlink_request *request, const struct table_route *route)
{
	struct {
		sa_family_t domain;
		uint8_t bytes[16];
	} via = { .domain = AF_INET6 };

	memcpy(via.bytes, route->gateway.bytes, sizeof(via.bytes));
	if (route->gateway.family == route->destination.address.family)
		netlink_put_address(request, RTA_GATEWAY, &route->gateway);
	else
		mnl_attr_put(&request->header, RTA_VIA, sizeof(via), &via);
}

static int set_route(struct netlink *netlink, const struct table_route *route, bool present)
{
	const bool has_gateway = route->gateway.family;
	struct netlink_request request;

	*NETLINK_BEGIN(&request, present ? RTM_NEWROUTE : RTM_DELROUTE,
		       present ? NLM_F_CREATE | NLM_F_REPLACE : 0, struct rtmsg) = (struct rtmsg){
		.rtm_family = (uint8_t)family_domain(route->destination.address.family),
		.rtm_dst_len = (uint8_t)route->destination.length,
		.rtm_protocol = OUR_PROTOCOL,
		.rtm_scope = has_gateway ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK,
		.rtm_type = RTN_UNICAST,
		.rtm_flags = has_gateway ? RTNH_F_ONLINK : 0,
	};
	netlink_put_address(&request, RTA_DST, &route->destination.address);
	mnl_attr_put_u32(&request.header, RTA_TABLE, route->table);
	mnl_attr_put_u32(&request.header, RTA_OIF, route->ifindex);
	if (has_gateway)
		put_gateway(&request, route);
	return netlink_ask(netlink, &request, NULL);
}

const struct table_route *table_routes_find(const table_route_list_t *routes, uint32_t table,
					    const struct prefix *destination)
{
	FOR_EACH(route, routes)
		if (route->table == table && prefix_equal(&route->destination, destination))
			return route;
	return NULL;
}

int table_routes_write(struct netlink *netlink, struct policy_range tables,
		       const table_route_list_t *wanted, bool prune)
{
	table_route_list_t present = {};
	int result = dump_routes(netlink,
				 &(struct route_collector){ .tables = tables, .routes = &present });

	FOR_EACH(route, wanted) {
		const struct table_route *old =
			table_routes_find(&present, route->table, &route->destination);

		if (!old || memcmp(old, route, sizeof(*route)) != 0)
			result = set_route(netlink, route, true) ?: result;
	}
	FOR_EACH(route, &present)
		if (prune && !table_routes_find(wanted, route->table, &route->destination))
			set_route(netlink, route, false);
	ARRAY_CLEAR(&present);
	return result;
}
