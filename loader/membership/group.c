#include "membership/group.h"

#include "membership/hosts.h"

static const struct address any_source;

static struct instant last_member_deadline(const struct router *router, struct instant now)
{
	return instant_add(now, router->robustness * router->settings->last_member_interval);
}

static bool is_running(const struct member_source *source, struct instant now)
{
	return instant_before(now, source->expires);
}

enum gmp_version group_version(const struct member_group *group, struct instant now)
{
	const enum gmp_version ours = router_version(group->router);

	if (instant_before(now, group->v1_hosts_until))
		return GMP_V1;
	return instant_before(now, group->v2_hosts_until) ? MIN(ours, GMP_V2) : ours;
}

/* This returns the source, or NULL. In the second case, *index is where the source belongs. */
static struct member_source *find_source(const struct member_group *group,
					 const struct address *address, uint32_t *index)
{
	uint32_t end = group->sources.count;

	for (*index = 0; *index < end;) {
		const uint32_t middle = (*index + end) / 2;
		const int order = address_compare(&group->sources.items[middle].address, address);

		if (!order)
			return &group->sources.items[middle];
		if (order < 0)
			*index = middle + 1;
		else
			end = middle;
	}
	return NULL;
}

const struct member_source *group_source(const struct member_group *group,
					 const struct address *address)
{
	uint32_t index;

	return find_source(group, address, &index);
}

/*
 * This marks the record's sources. New sources expire at *initial, or are not added if `initial` is
 * NULL.
 */
static void mark_listed(struct member_group *group, const struct gmp_sources *sources,
			const struct instant *initial, struct instant now)
{
	struct router *router = group->router;

	FOR_EACH(source, &group->sources)
		source->listed = false;
	for (uint32_t i = 0; i < sources->count; i++) {
		const struct address address = gmp_source(sources, i);
		uint32_t index;
		struct member_source *known = find_source(group, &address, &index);

		if (known) {
			known->listed = true;
		} else if (!initial || !address_is_unicast(&address)) {
			continue;
		} else if (router->source_count >= router->settings->max_sources) {
			world_complain(router->world, COUNTER_SOURCE_LIMIT, now,
				       "%s: source %s refused: raise max-sources in [membership]",
				       router->link_name, address_text(&address).text);
		} else {
			ARRAY_INSERT(&group->sources, index,
				     (struct member_source){ .address = address,
							     .expires = *initial,
							     .listed = true });
			router->source_count++;
		}
	}
}

/* This is "Send Q(G,X)" for the sources that are, or are not, listed (RFC 3376 §6.6.3.2). */
static void query_sources(struct member_group *group, bool listed, struct instant now)
{
	const struct instant deadline = last_member_deadline(group->router, now);

	if (!router_is_querier(group->router))
		return;
	FOR_EACH(source, &group->sources) {
		if (source->listed == listed && instant_before(deadline, source->expires)) {
			source->expires = deadline;
			source->queries_left = (uint8_t)group->router->robustness;
			group->next_query = now;
		}
	}
}

/* This is "Send Q(G)". A host repeats its leave, and that must not start the queries over. */
static void query_group(struct member_group *group, struct instant now)
{
	const struct instant deadline = last_member_deadline(group->router, now);

	if (router_is_querier(group->router) && instant_before(deadline, group->expires)) {
		group->expires = deadline;
		group->queries_left = (uint8_t)group->router->robustness;
		group->next_query = now;
	}
}

/* This follows the tables of RFC 3376 §6.4.1 and §6.4.2, by record type. */
static void apply_record(struct member_group *group, const struct gmp_record *record,
			 struct instant now)
{
	const struct instant renewed = instant_add(now, router_membership_interval(group->router));

	switch (record->type) {
	case GMP_IS_IN:
	case GMP_ALLOW:
	case GMP_TO_IN:
		mark_listed(group, &record->sources, &renewed, now);
		FOR_EACH(source, &group->sources)
			if (source->listed)
				source->expires = renewed;
		if (record->type == GMP_TO_IN)
			query_sources(group, false, now);
		if (record->type == GMP_TO_IN && group->exclude)
			query_group(group, now);
		break;
	case GMP_BLOCK:
		mark_listed(group, &record->sources, group->exclude ? &group->expires : NULL, now);
		query_sources(group, true, now);
		break;
	case GMP_IS_EX:
	case GMP_TO_EX:
		if (!group->exclude)
			group->expires = LONG_AGO;
		else if (record->type == GMP_IS_EX)
			group->expires = renewed;
		mark_listed(group, &record->sources, &group->expires, now);
		FOR_EACH(source, &group->sources)
			source->to_delete = !source->listed;
		if (record->type == GMP_TO_EX)
			query_sources(group, true, now);
		group->exclude = true;
		group->expires = renewed;
		break;
	}
}

/*
 * This queries the pending sources whose timers are above the Last Member Query Time if the query
 * has `suppress` set, and the other pending sources if not.
 */
static void send_source_queries(struct member_group *group, struct gmp_query query,
				struct instant deadline)
{
	uint8_t addresses[GMP_QUERY_SOURCES_MAX * sizeof(any_source.bytes)];
	struct writer writer = writer_of(addresses, sizeof(addresses));

	query.sources =
		(struct gmp_sources){ .family = group->key.family, .bytes = addresses, .count = 0 };
	FOR_EACH(source, &group->sources) {
		if (!source->queries_left ||
		    instant_before(deadline, source->expires) != query.suppress)
			continue;
		write_address(&writer, &source->address);
		if (++query.sources.count == GMP_QUERY_SOURCES_MAX) {
			group->router->ops->send_query(group->router, &query);
			writer.length = query.sources.count = 0;
		}
	}
	if (query.sources.count)
		group->router->ops->send_query(group->router, &query);
}

static void send_queries(struct member_group *group, struct instant now)
{
	struct router *router = group->router;
	const struct instant deadline = last_member_deadline(router, now);
	struct gmp_query query = {
		.version = router_version(router),
		.group = group->key,
		.max_response = router->settings->last_member_interval,
		.interval = router->query_interval,
		.robustness = (uint8_t)router->robustness,
		.suppress = instant_before(deadline, group->expires),
	};
	bool more = false;

	if (group->queries_left) {
		router->ops->send_query(router, &query);
		more = --group->queries_left;
	}
	query.suppress = true;
	send_source_queries(group, query, deadline);
	query.suppress = false;
	send_source_queries(group, query, deadline);
	FOR_EACH(source, &group->sources)
		if (source->queries_left && --source->queries_left)
			more = true;
	group->next_query = more ? instant_add(now, query.max_response) : NEVER;
}

static void announce_source(struct member_group *group, struct member_source *source,
			    enum interest interest, struct instant now)
{
	if (source->announced == interest)
		return;
	source->announced = interest;
	group->router->ops->interest(group->router, &group->key, &source->address, interest, now);
}

/* This lets timers run out (RFC 3376 §6.3, §6.5), and reports each change of interest. */
static void announce(struct member_group *group, struct instant now)
{
	struct router *router = group->router;
	uint32_t kept = 0;

	if (!instant_before(now, group->expires))
		group->exclude = false;
	FOR_EACH(source, &group->sources) {
		source->to_delete |= !group->exclude && !is_running(source, now);
		if (!source->to_delete)
			announce_source(
				group, source,
				is_running(source, now) ? INTEREST_WANTED : INTEREST_BLOCKED, now);
	}
	if (group->announced_any_source != group->exclude)
		router->ops->interest(router, &group->key, &any_source,
				      group->exclude ? INTEREST_WANTED : INTEREST_NONE, now);
	group->announced_any_source = group->exclude;
	FOR_EACH(source, &group->sources) {
		if (source->to_delete)
			announce_source(group, source, INTEREST_NONE, now);
		else
			group->sources.items[kept++] = *source;
	}
	router->source_count -= group->sources.count - kept;
	group->sources.count = kept;
}

/* Every event ends here. */
static void settle(struct member_group *group, struct instant now)
{
	struct router *router = group->router;
	struct instant deadline;

	announce(group, now);
	if (!group->exclude && !group->sources.count) {
		if (group->joined_by_host)
			router->ops->host_member(router, &group->key, false);
		timer_stop(&router->world->schedule, &group->timer);
		TABLE_REMOVE(router->groups, group);
		hosts_clear(group);
		ARRAY_CLEAR(&group->sources);
		free(group);
		return;
	}
	if (!instant_before(now, group->next_query))
		send_queries(group, now);
	deadline = instant_earlier(group->next_query, group->exclude ? group->expires : NEVER);
	FOR_EACH(source, &group->sources)
		if (is_running(source, now))
			deadline = instant_earlier(deadline, source->expires);
	timer_start(&router->world->schedule, &group->timer, deadline);
}

static void on_timer(struct timer *timer, struct instant now)
{
	settle(container_of(timer, struct member_group, timer), now);
}

struct member_group *group_create(struct router *router, const struct address *address,
				  struct instant now)
{
	struct member_group *group = NEW(struct member_group);

	group->key = *address;
	group->router = router;
	group->timer.fire = on_timer;
	group->created = now;
	group->next_query = NEVER;
	TABLE_ADD(router->groups, group);
	return group;
}

void group_adopt(struct member_group *group, const struct address *source, enum interest interest,
		 struct instant now)
{
	const struct instant expires =
		interest == INTEREST_WANTED ? group->router->relearned_at : LONG_AGO;

	if (source->family) {
		mark_listed(group,
			    &(struct gmp_sources){
				    .family = source->family, .bytes = source->bytes, .count = 1 },
			    &expires, now);
	} else if (interest == INTEREST_WANTED) {
		group->exclude = true;
		group->expires = expires;
	}
	settle(group, now);
}

void group_destroy(struct member_group *group, struct instant now)
{
	group->exclude = false;
	FOR_EACH(source, &group->sources)
		source->to_delete = true;
	settle(group, now);
}

/*
 * This keeps only what the known hosts want. One query still goes out, for a host whose reports
 * were lost.
 */
static void leave_fast(struct member_group *group, struct instant now)
{
	if (!instant_before(now, group->next_query))
		send_queries(group, now);
	group->expires = LONG_AGO;
	group->queries_left = 0;
	FOR_EACH(source, &group->sources)
		source->expires = LONG_AGO;
	FOR_EACH(claim, &group->claims) {
		struct member_source *source;

		mark_listed(group,
			    &(struct gmp_sources){ .family = claim->source.family,
						   .bytes = claim->source.bytes,
						   .count = 1 },
			    &claim->expires, now);
		source = find_source(group, &claim->source, &(uint32_t){ 0 });
		if (source)
			source->expires = instant_later(source->expires, claim->expires);
	}
}

/* RFC 3376 §7.3.2: an older host cannot say which sources it wants, nor an IGMPv1 host leave. */
void group_receive_record(struct member_group *group, const struct gmp_record *record,
			  enum gmp_version version, struct instant now)
{
	struct gmp_record effective = *record;
	enum gmp_version mode;

	if (version < GMP_V3 && record->type == GMP_IS_EX)
		*(version == GMP_V1 ? &group->v1_hosts_until : &group->v2_hosts_until) =
			instant_add(now, router_membership_interval(group->router));
	mode = group_version(group, now);
	if (mode < GMP_V3 && record->type == GMP_TO_EX)
		effective.sources.count = 0;
	if ((mode == GMP_V3 || record->type != GMP_BLOCK) &&
	    (mode > GMP_V1 || record->type != GMP_TO_IN))
		apply_record(group, &effective, now);
	if ((record->type == GMP_TO_IN || record->type == GMP_BLOCK) &&
	    hosts_are_all_known(group, now) && !hosts_want(group, &any_source))
		leave_fast(group, now);
	settle(group, now);
}

/* RFC 3376 §6.6.1. The querier's own interval is in its query (RFC 2236 §3). */
void group_receive_query(struct member_group *group, const struct gmp_query *query,
			 struct instant now)
{
	const struct instant deadline =
		instant_add(now, group->router->robustness * query->max_response);

	if (!query->sources.count)
		group->expires = instant_earlier(group->expires, deadline);
	mark_listed(group, &query->sources, NULL, now);
	FOR_EACH(source, &group->sources)
		if (source->listed)
			source->expires = instant_earlier(source->expires, deadline);
	settle(group, now);
}
