/*
 * A site whose RP is no xTR learns of its sources only after it has joined that RP (8378bis
 * §4.2.1), so it has no (S,G) to ask for. We tell it of each (0/0,G) as the list of (RP,G).
 */
#include "mapping/server.h"

struct known_rp {
	struct eid key;
	UT_hash_handle hh;
};

static bool is_any_source_join(const struct eid *eid)
{
	return eid_is_multicast(eid) && !eid->prefix.length && prefix_is_host(&eid->group);
}

/* A new watch is charged to the site that has joined, since the RP has no say in their number. */
static void watch(struct server *server, const struct eid *rp, const struct eid *join,
		  struct instant now)
{
	const struct sg sg = { .instance = rp->instance,
			       .source = rp->prefix.address,
			       .group = join->group.address };
	struct owner joiner;

	if (join->instance != rp->instance || sg.group.family != sg.source.family)
		return;
	joiner = server_owner_of_entry(server, join);
	if (!watches_extend(&server->watches, &sg,
			    watches_find(&server->watches, &sg) ? NULL : &joiner,
			    server_watch_deadline(server, now), now))
		world_count(server->world, COUNTER_WATCH_LIMIT);
}

void rendezvous_add(struct server *server, const struct eid *rp, struct instant now)
{
	if (!TABLE_FIND(server->rps, rp)) {
		struct known_rp *known = NEW(struct known_rp);

		known->key = *rp;
		TABLE_ADD(server->rps, known);
	}
	TABLE_FOR_EACH(entry, server->registry.entries)
		if (is_any_source_join(&entry->key))
			watch(server, rp, &entry->key, now);
}

void rendezvous_follow(struct server *server, const struct eid *changed, struct instant now)
{
	struct known_rp *known = TABLE_FIND(server->rps, changed);

	if (known && !TABLE_FIND(server->registry.entries, changed)) {
		TABLE_REMOVE(server->rps, known);
		free(known);
	}
	TABLE_FOR_EACH(rp, is_any_source_join(changed) ? server->rps : NULL)
		watch(server, &rp->key, changed, now);
}

void rendezvous_clear(struct server *server)
{
	TABLE_FREE(server->rps);
}
