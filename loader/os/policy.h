/* Policy routing: our rules, and the routes in our own tables. Results are 0 or a negative errno.
 */
#pragma once

#include <net/if.h>

#include "os/netlink.h"

/* A selector that is zero matches every packet. There is no padding, as memcmp() compares rules. */
struct policy_rule {
	enum family family;
	uint32_t priority;
	char incoming[IFNAMSIZ];
	struct prefix sources;
	uint32_t mark;
	uint32_t table; /* 0 drops the packet in silence */
};

/* There is no padding here either. */
struct table_route {
	uint32_t table;
	struct prefix destination;
	struct address gateway; /* it has no family if the destination is on the link */
	uint32_t ifindex;
};

typedef ARRAY(struct policy_rule) policy_rule_list_t;
typedef ARRAY(struct table_route) table_route_list_t;

/* This is a range of priorities or of tables, with both its ends. */
struct policy_range {
	uint32_t first;
	uint32_t last;
};

/* This appends our rules that have these priorities. */
int policy_rules_read(struct netlink *netlink, struct policy_range priorities,
		      policy_rule_list_t *rules);
/* This adds the rules that are missing. With `prune`, it removes our others in that range too. */
int policy_rules_write(struct netlink *netlink, struct policy_range priorities,
		       const policy_rule_list_t *wanted, bool prune);

/* This appends the main table's routes by one link. Of those for one prefix, the best is first. */
int table_routes_of_link(struct netlink *netlink, uint32_t ifindex, table_route_list_t *routes);
/* This does for the routes in a range of tables what policy_rules_write() does for rules. */
int table_routes_write(struct netlink *netlink, struct policy_range tables,
		       const table_route_list_t *wanted, bool prune);
const struct table_route *table_routes_find(const table_route_list_t *routes, uint32_t table,
					    const struct prefix *destination);
