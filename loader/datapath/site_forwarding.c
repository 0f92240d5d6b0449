#include "datapath/site_forwarding.h"

#include "base/log.h"
#include "os/changes.h"
#include "os/policy.h"

enum priority {
	PRIORITY_USUAL = 764,
	PRIORITY_EXCEPTION,
};

static const struct policy_range priorities = { PRIORITY_USUAL, PRIORITY_EXCEPTION };

bool forwarding_switches_have(const forwarding_switch_list_t *list,
			      const struct forwarding_switch *sought)
{
	FOR_EACH(item, list)
		if (item->ifindex == sought->ifindex && item->family == sought->family)
			return true;
	return false;
}

/* From then on we go by our own list, since a link may be renamed and a rule may be deleted. */
static int inherit(struct site_forwarding *forwarding, struct netlink *netlink,
		   const struct links *links)
{
	policy_rule_list_t rules = {};
	const int result = policy_rules_read(netlink, priorities, &rules);

	FOR_EACH(rule, &rules) {
		const struct link *link = links_find_named(links, rule->incoming);
		const struct forwarding_switch found = { .ifindex = link ? link->ifindex : 0,
							 .family = rule->family,
							 .was_exception = rule->priority ==
									  PRIORITY_EXCEPTION };

		if (link && !forwarding_switches_have(&forwarding->ours, &found))
			ARRAY_APPEND(&forwarding->ours, found);
	}
	forwarding->has_inherited = !result;
	ARRAY_CLEAR(&rules);
	return result;
}

static bool owner_took_over(const struct forwarding_switch *ours)
{
	return !ours->was_exception && machine_forwards(ours->family);
}

static void give_back(struct site_forwarding *forwarding, struct netlink *netlink,
		      const struct links *links, const forwarding_switch_list_t *wanted, bool prune)
{
	for (uint32_t i = forwarding->ours.count; i--;) {
		struct forwarding_switch *ours = &forwarding->ours.items[i];
		const struct link *link = links_find(links, ours->ifindex);
		const bool taken_over = owner_took_over(ours);

		ours->was_exception &= machine_forwards(ours->family);
		if (link && !taken_over && (!prune || forwarding_switches_have(wanted, ours)))
			continue;
		/* In IPv4 the owner's setting and ours are one and the same. */
		if (link && !(taken_over && ours->family == FAMILY_IPV4) &&
		    link_set_forwarding(netlink, link, ours->family, false) && !taken_over &&
		    link_forwards(link, ours->family))
			continue;
		ARRAY_REMOVE(&forwarding->ours, i);
	}
}

static int write_rules(const struct site_forwarding *forwarding, struct netlink *netlink,
		       const struct links *links)
{
	policy_rule_list_t rules = {};
	int result;

	FOR_EACH(ours, &forwarding->ours) {
		struct policy_rule rule = { .family = ours->family,
					    .priority = ours->was_exception ? PRIORITY_EXCEPTION
									    : PRIORITY_USUAL };

		strlcpy(rule.incoming, links_find(links, ours->ifindex)->name,
			sizeof(rule.incoming));
		ARRAY_APPEND(&rules, rule);
	}
	result = policy_rules_write(netlink, priorities, &rules, true);
	ARRAY_CLEAR(&rules);
	return result;
}

static int turn_on(struct netlink *netlink, const struct link *link, enum family family)
{
	int result;

	if (link_forwards(link, family))
		return 0;
	result = link_set_forwarding(netlink, link, family, true);
	if (!result)
		log_info("%s: it now forwards IPv%u into the tunnel, and to nowhere else",
			 link->name, family == FAMILY_IPV6 ? 6 : 4);
	return result;
}

int site_forwarding_write(struct site_forwarding *forwarding, struct netlink *netlink,
			  const struct links *links, const forwarding_switch_list_t *wanted,
			  bool prune)
{
	int result = forwarding->has_inherited ? 0 : inherit(forwarding, netlink, links);

	if (result)
		return result;
	give_back(forwarding, netlink, links, wanted, prune);
	FOR_EACH(item, wanted)
		if (!forwarding_switches_have(&forwarding->ours, item) &&
		    !link_forwards(links_find(links, item->ifindex), item->family))
			ARRAY_APPEND(&forwarding->ours,
				     (struct forwarding_switch){
					     .ifindex = item->ifindex,
					     .family = item->family,
					     .was_exception = machine_forwards(item->family) });
	/* A link must never forward without its rule. */
	result = write_rules(forwarding, netlink, links);
	if (result)
		return result;
	FOR_EACH(item, wanted)
		if (forwarding_switches_have(&forwarding->ours, item))
			result = turn_on(netlink, links_find(links, item->ifindex), item->family)
					 ?: result;
	return result;
}

bool site_forwarding_is_current(const struct site_forwarding *forwarding)
{
	FOR_EACH(ours, &forwarding->ours)
		if (owner_took_over(ours))
			return false;
	return true;
}
