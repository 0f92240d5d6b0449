#include "membership/router.h"
#include "membership/group.h"
#include "membership/hosts.h"
#include "membership/origin.h"

#define RETORT_INTERVAL (10 * SECOND)

static void count_general_query(struct router *router, const struct gmp_query *query,
				struct instant now)
{
	if (query->version == GMP_V3 && ++router->queries_seen >= router->settings->robustness)
		router->all_heard_at = instant_earlier(router->all_heard_at,
						       instant_add(now, query->max_response));
}

/* The query is due, or the other querier has fallen silent. */
static void send_general_query(struct timer *timer, struct instant now)
{
	struct router *router = container_of(timer, struct router, timer);
	const struct membership_settings *settings = router->settings;
	struct gmp_query query = {
		.version = router_version(router),
		.group.family = router->family,
		.max_response = settings->query_response,
		.interval = settings->query_interval,
		.robustness = (uint8_t)settings->robustness,
	};
	duration_t pause = settings->query_interval;

	router->other_querier = (struct address){};
	router->robustness = settings->robustness;
	router->query_interval = settings->query_interval;
	if (router->startup_queries_left) {
		/* Receivers that joined before we started are waiting. */
		query.max_response = MIN(settings->startup_response, settings->query_response);
		if (--router->startup_queries_left)
			pause = instant_before(now, router->relearned_at) ? query.max_response
									  : pause / 4;
	}
	/* Hosts ignore an MLD query that has no address. */
	if (router->family == FAMILY_IPV4 || router->address.family)
		count_general_query(router, &query, now);
	router->ops->send_query(router, &query);
	timer_start(&router->world->schedule, timer, instant_add(now, pause));
}

void router_start(struct router *router, const struct address *address, struct instant now)
{
	router->address = *address;
	router->queries_seen = 0;
	router->all_heard_at = NEVER;
	router->startup_queries_left = router->settings->robustness;
	router->timer.fire = send_general_query;
	send_general_query(&router->timer, now);
}

void router_adopt(struct router *router, const struct address *group, const struct address *source,
		  enum interest interest, struct instant now)
{
	const struct membership_settings *settings = router->settings;
	struct member_group *adopted = TABLE_FIND(router->groups, group);

	if (!instant_before(now, router->relearned_at)) {
		router->relearned_at =
			instant_add(now, settings->robustness * settings->startup_response +
						 settings->query_response);
		timer_hasten(&router->world->schedule, &router->timer,
			     instant_add(now, settings->startup_response));
	}
	if (!adopted && HASH_COUNT(router->groups) >= settings->max_groups)
		return;
	group_adopt(adopted ?: group_create(router, group, now), source, interest, now);
}

void router_note_host(struct router *router, const struct address *group)
{
	struct member_group *known = TABLE_FIND(router->groups, group);

	if (known && !known->joined_by_host) {
		known->joined_by_host = true;
		router->ops->host_member(router, group, true);
	}
}

void router_init(struct router *router, struct world *world, const struct router_ops *ops,
		 const struct membership_settings *settings, const char *link_name,
		 enum family family)
{
	*router = (struct router){ .world = world,
				   .ops = ops,
				   .settings = settings,
				   .link_name = link_name,
				   .family = family };
}

void router_stop(struct router *router, struct instant now)
{
	timer_stop(&router->world->schedule, &router->timer);
	TABLE_FOR_EACH(group, router->groups)
		group_destroy(group, now);
}

/* Snooping switches query from 0.0.0.0 so as not to win (RFC 4541 §2.1.1). */
static bool wins_election(const struct router *router, const struct address *rival)
{
	return !address_is_unspecified(rival) && (router->address.family == FAMILY_NONE ||
						  address_compare(rival, &router->address) < 0);
}

static void yield_to_querier(struct router *router, const struct gmp_message *message,
			     struct instant now)
{
	const struct gmp_query *query = &message->query;

	router->other_querier = message->ip.source;
	router->startup_queries_left = 0;
	router->robustness = query->robustness ?: router->settings->robustness;
	router->query_interval = query->interval ?: router->settings->query_interval;
	timer_start(&router->world->schedule, &router->timer,
		    instant_add(now, router->robustness * router->query_interval +
					     router->settings->query_response / 2));
}

/* A rival that ought to yield is told so at once, or there would be two queriers for minutes. */
static void receive_general_query(struct router *router, const struct gmp_message *message,
				  struct instant now)
{
	if (wins_election(router, &message->ip.source)) {
		count_general_query(router, &message->query, now);
		yield_to_querier(router, message, now);
	} else if (router_is_querier(router) &&
		   address_compare(&message->ip.source, &router->address) > 0 &&
		   rate_allows(&router->querier_reassertions, RETORT_INTERVAL, 2, now)) {
		/*
		 * Our query must be as quick as the rival's first, since an MLD host answers only
		 * the later of two queries.
		 */
		router->startup_queries_left = MAX(router->startup_queries_left, 1);
		timer_start(&router->world->schedule, &router->timer, now);
	}
}

static void receive_query(struct router *router, const struct gmp_message *message,
			  struct instant now)
{
	const struct gmp_query *query = &message->query;
	struct member_group *group = TABLE_FIND(router->groups, &query->group);

	world_count(router->world, COUNTER_QUERIES_RECEIVED);
	if (address_is_unspecified(&query->group) && query->version != router_version(router))
		world_complain(
			router->world, COUNTER_QUERIER_VERSION, now,
			"%s: %s queries in another version, and hosts follow the oldest; make them match",
			router->link_name, address_text(&message->ip.source).text);
	if (address_is_unspecified(&query->group))
		receive_general_query(router, message, now);
	else if (group && !query->suppress)
		group_receive_query(group, query, now);
}

static bool is_join(const struct gmp_record *record)
{
	return record->type == GMP_IS_EX || record->type == GMP_TO_EX ||
	       (record->type != GMP_BLOCK && record->sources.count);
}

static bool breaks_ssm_rules(const struct gmp_record *record, enum gmp_version version)
{
	return address_is_ssm_group(&record->group) &&
	       (version < GMP_V3 || record->type == GMP_IS_EX || record->type == GMP_TO_EX);
}

static void receive_record(struct router *router, const struct gmp_message *message,
			   const struct gmp_record *record, bool from_host, struct instant now)
{
	struct member_group *group = TABLE_FIND(router->groups, &record->group);

	if (!address_is_routable_group(&record->group) || (!group && !is_join(record)))
		return;
	if (breaks_ssm_rules(record, message->version)) {
		world_complain(router->world, COUNTER_SSM_WITHOUT_SOURCE, now,
			       "%s: %s joined the SSM group %s for any source; it must name one",
			       router->link_name, address_text(&message->ip.source).text,
			       address_text(&record->group).text);
		return;
	}
	if (!group && HASH_COUNT(router->groups) >= router->settings->max_groups) {
		world_complain(router->world, COUNTER_GROUP_LIMIT, now,
			       "%s: group %s refused: raise max-groups in [membership]",
			       router->link_name, address_text(&record->group).text);
		return;
	}
	if (!group)
		group = group_create(router, &record->group, now);
	if (is_join(record))
		group->last_reporter = message->ip.source;
	if (from_host)
		router_note_host(router, &group->key);
	hosts_receive(group, message, record, now);
	group_receive_record(group, record, message->version, now);
}

void router_receive(struct router *router, struct reader packet, bool from_host, struct instant now)
{
	struct gmp_message message;
	struct gmp_record record;
	const enum wire_result result = gmp_decode(packet, &message);
	const struct ip_header *ip = &message.ip;

	if (result == WIRE_UNKNOWN_TYPE)
		return;
	if (result) {
		world_complain(router->world, COUNTER_MEMBERSHIP_MALFORMED, now,
			       "%s: bad membership packet from %s: %s", router->link_name,
			       address_text(&ip->source).text, wire_result_text(result));
		return;
	}
	if (!origin_is_on_link(router, &message, from_host, now))
		return;
	if (message.type == GMP_REPORT) {
		world_count(router->world, COUNTER_REPORTS_RECEIVED);
		while (gmp_next_record(&message, &record))
			receive_record(router, &message, &record, from_host, now);
	} else if (!from_host) {
		receive_query(router, &message, now);
	}
}
