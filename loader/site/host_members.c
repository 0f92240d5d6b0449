#include "site/host_members.h"

#include <errno.h>
#include <unistd.h>

#include "membership/kernel_lists.h"
#include "os/files.h"
#include "os/socket.h"
#include "wire/extensions.h"

/* We poll for the joins that bring no report, as happens behind a firewall that drops reports. */
#define POLL_INTERVAL SECOND
#define LOOPBACK_IFINDEX 1
#define REST_FACTOR 10
#define TIME_PER_MEMBER (MILLISECOND / 20)

static struct world *world_of(const struct host_members *members)
{
	return &members->datapath->loop->world;
}

static char *read_filters(enum family family)
{
	return file_read_text(family == FAMILY_IPV6 ? "/proc/net/mcfilter6" : "/proc/net/mcfilter");
}

/*
 * Linux starts its list of source filters at the first link whose newest group has one, and omits
 * the links before that. So we keep such a group on the loopback link, which is the first of all.
 * These two groups are reserved (RFC 4607 §4.3).
 */
static void renew_loopback_join(struct host_members *members, enum family family)
{
	static const struct membership joins[] = {
		{ .group = { .family = FAMILY_IPV4, .bytes = { 232 } },
		  .source = { .family = FAMILY_IPV4, .bytes = { 127, 0, 0, 1 } } },
		{ .group = { .family = FAMILY_IPV6, .bytes = { 0xff, 0x31, [12] = 0x40 } },
		  .source = { .family = FAMILY_IPV6, .bytes = { [15] = 1 } } },
	};
	const struct membership *join = &joins[family - FAMILY_IPV4];
	int *held = &members->loopback_joins[family - FAMILY_IPV4];

	if (*held >= 0)
		close(*held);
	*held = membership_open(LOOPBACK_IFINDEX, &join->group, &join->source);
}

/* A kernel without the family has no such files. */
static bool read_family(struct host_members *members, enum family family, const struct iface *iface,
			membership_list_t *memberships)
{
	const bool ipv6 = family == FAMILY_IPV6;
	char *groups = file_read_text(ipv6 ? "/proc/net/igmp6" : "/proc/net/igmp");
	char *sources = groups ? read_filters(family) : NULL;
	bool ok;

	if (sources && !kernel_lists_have_filter(&(struct kernel_lists){ .family = family,
									 .groups = groups,
									 .sources = sources },
						 LOOPBACK_IFINDEX)) {
		renew_loopback_join(members, family);
		free(sources);
		sources = read_filters(family);
	}
	ok = sources || (ipv6 && errno == ENOENT);
	if (sources)
		kernel_lists_read(&(struct kernel_lists){ .family = family,
							  .groups = groups,
							  .sources = sources },
				  iface_stack_ifindex(iface), memberships);
	free(groups);
	free(sources);
	return ok;
}

static bool crosses(const struct host_members *members, const struct iface *iface,
		    const struct address *group)
{
	static const struct prefix solicited_nodes = {
		.address = { .family = FAMILY_IPV6, .bytes = { 0xff, 0x02, [11] = 1, 0xff } },
		.length = 104
	};
	const bool leaves_the_machine =
		group->family == FAMILY_IPV4 || (group->bytes[1] & 0x0f) > 1;

	/* The underlay groups that we have joined ourselves belong to the core. */
	if (address_is_routable_group(group))
		return iface_is_transparent(iface) &&
		       !address_list_has(&members->datapath->destinations, group);
	return iface->settings->carries_link_local && leaves_the_machine &&
	       !prefix_contains(&solicited_nodes, group);
}

static void set_interest(struct host_members *members, struct host_member *member,
			 enum interest interest, struct instant now)
{
	static const char *const verbs[] = { "left", "joined", "blocked" };

	if (member->interest == interest)
		return;
	member->interest = interest;
	log_event("membership", "this machine: %s %s", verbs[interest], sg_text(&member->key).text);
	xtr_set_interest(members->datapath->xtr, &member->key, members->vif, ORIGIN_MEMBERSHIP,
			 interest, now);
}

static bool has_room_for(const struct host_members *members, const struct sg *sg,
			 struct instant now)
{
	const bool is_group = sg_is_any_source(sg);

	if (is_group ? members->group_count < members->settings->max_groups
		     : HASH_COUNT(members->table) - members->group_count <
			       members->settings->max_sources)
		return true;
	world_complain(world_of(members), is_group ? COUNTER_GROUP_LIMIT : COUNTER_SOURCE_LIMIT,
		       now, "no room for this machine's join of %s: raise %s in [membership]",
		       sg_text(sg).text, is_group ? "max-groups" : "max-sources");
	return false;
}

static void keep(struct host_members *members, const struct membership *membership,
		 struct instant now)
{
	const struct sg sg = { .instance = members->instance,
			       .source = membership->source,
			       .group = membership->group };
	struct host_member *member = TABLE_FIND(members->table, &sg);

	if (!member) {
		if (!has_room_for(members, &sg, now))
			return;
		member = NEW(struct host_member);
		*member = (struct host_member){ .key = sg, .created = now };
		members->group_count += sg_is_any_source(&sg);
		TABLE_ADD(members->table, member);
	}
	member->last_reading = members->readings;
	set_interest(members, member, membership->interest, now);
}

static void discard(struct host_members *members, struct host_member *member, struct instant now)
{
	set_interest(members, member, INTEREST_NONE, now);
	members->group_count -= sg_is_any_source(&member->key);
	TABLE_REMOVE(members->table, member);
	free(member);
}

/*
 * A long list that changes as we read it can skip a line, so a member goes only when two readings
 * in a row lack it. The result is false if some member is waiting for the second reading.
 */
static bool discard_the_missing(struct host_members *members, struct instant now)
{
	bool is_settled = true;

	TABLE_FOR_EACH(member, members->table) {
		if (members->readings - member->last_reading > 1)
			discard(members, member, now);
		else
			is_settled &= member->last_reading == members->readings;
	}
	return is_settled;
}

static void follow_iface(struct host_members *members, const struct iface *iface,
			 struct instant now)
{
	const uint32_t vif = iface ? iface->vif : 0,
		       instance = iface ? iface->settings->instance : 0;

	if (members->vif != vif || members->instance != instance)
		TABLE_FOR_EACH(member, members->table)
			discard(members, member, now);
	members->vif = vif;
	members->instance = instance;
}

/* It returns false if the lists must be read again soon. */
static bool follow_lists(struct host_members *members, const struct iface *iface,
			 struct instant now)
{
	membership_list_t memberships = {};
	const bool ok = read_family(members, FAMILY_IPV4, iface, &memberships) &&
			read_family(members, FAMILY_IPV6, iface, &memberships);

	if (!ok)
		world_complain(world_of(members), COUNTER_KERNEL_FAILED, now,
			       "cannot read the joined groups in /proc/net: %s", strerror(errno));
	members->readings += ok;
	ARRAY_APPEND(&memberships, (struct membership){ .group = GROUP_SUBNET_BROADCAST,
							.interest = INTEREST_WANTED });
	FOR_EACH(membership, &memberships)
		if (crosses(members, iface, &membership->group))
			keep(members, membership, now);
	ARRAY_CLEAR(&memberships);
	return !ok || discard_the_missing(members, now);
}

void host_members_read(struct host_members *members, struct instant now)
{
	const struct iface *iface = ifaces_host(&members->datapath->ifaces);
	const struct instant began = clock_now();
	bool is_settled;

	if (iface && iface_is_host(iface) && !iface->settings->carries_link_local)
		iface = NULL;
	follow_iface(members, iface, now);
	if (!iface)
		return;
	is_settled = follow_lists(members, iface, now);
	members->rested_at = instant_add(began, REST_FACTOR * instant_between(began, clock_now()));
	timer_start(&world_of(members)->schedule, &members->timer,
		    instant_later(instant_add(now, is_settled ? POLL_INTERVAL : MILLISECOND),
				  members->rested_at));
}

/* A reading that was only held up by other processes must not put a join off for long. */
static void on_report(struct report_listener *listener, struct instant now)
{
	struct host_members *members = container_of(listener, struct host_members, listener);
	const struct instant at_the_latest =
		instant_add(now, HASH_COUNT(members->table) * TIME_PER_MEMBER);

	timer_hasten(&world_of(members)->schedule, &members->timer,
		     instant_earlier(instant_later(now, members->rested_at), at_the_latest));
}

static void on_timer(struct timer *timer, struct instant now)
{
	host_members_read(container_of(timer, struct host_members, timer), now);
}

void host_members_init(struct host_members *members, struct datapath *datapath,
		       const struct membership_settings *settings)
{
	*members = (struct host_members){ .datapath = datapath,
					  .settings = settings,
					  .listener.reported = on_report,
					  .timer.fire = on_timer,
					  .loopback_joins = { -1, -1 } };
	datapath->report_listener = &members->listener;
}

void host_members_clear(struct host_members *members)
{
	if (!members->datapath)
		return;
	timer_stop(&world_of(members)->schedule, &members->timer);
	for (size_t i = 0; i < LENGTH_OF(members->loopback_joins); i++) {
		if (members->loopback_joins[i] >= 0)
			close(members->loopback_joins[i]);
		members->loopback_joins[i] = -1;
	}
	TABLE_FREE(members->table);
}
