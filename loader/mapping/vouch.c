#include "mapping/vouch.h"

#include "wire/extensions.h"

/* A reply with so many IPv6 RLOCs still fits 1,280 bytes. */
#define RTRS_NAMED_MAX 48

static void add_rtr(struct record *record, const struct address *rloc, int level)
{
	record->rlocs[record->rloc_count] = rloc_of(rloc);
	record->rlocs[record->rloc_count++].level = (uint8_t)level;
}

/* The result is the widest entry around the stream whose streams all have the same RTRs. */
static struct eid widest_entry(const struct registry *registry, const struct eid *stream)
{
	struct eid widest = eid_of_all_streams(stream);
	uint32_t sources = 0, groups = widest.group.length;

	FOR_EACH(entry, &registry->rtr_entries) {
		if (entry->instance != stream->instance ||
		    entry->group.address.family != stream->group.address.family)
			continue;
		if (!prefix_covers(&entry->group, &stream->group)) {
			groups = MAX(groups, prefix_length_apart(&stream->group, &entry->group));
		} else if (!prefix_covers(&entry->prefix, &stream->prefix)) {
			sources =
				MAX(sources, prefix_length_apart(&stream->prefix, &entry->prefix));
		} else {
			sources = MAX(sources, entry->prefix.length);
			groups = MAX(groups, entry->group.length);
		}
	}
	widest.prefix = prefix_of(&stream->prefix.address, sources);
	widest.group = prefix_of(&stream->group.address, groups);
	return widest;
}

/* Of too many RTRs we name those above the asker. It returns false if the stream has no tree. */
static bool add_ancestors(const struct server *server, const struct sg *sg,
			  const struct message *request, struct record *record)
{
	const struct stream_tree *stream = TABLE_FIND(server->rtr_trees.trees, sg);
	const struct tree_node *node = NULL;

	for (uint32_t i = 0; stream && !node && i < request->itr_rloc_count; i++) {
		const struct tree_leaf *leaf =
			tree_find_leaf(&stream->tree, &request->itr_rlocs[i]);

		node = tree_find_rtr(&stream->tree, &request->itr_rlocs[i])
			       ?: leaf ? leaf->parent
				       : NULL;
	}
	for (; node && node->parent; node = node->parent)
		add_rtr(record, &node->rloc, node->level);
	return stream;
}

static bool compose_rtrs(struct server *server, const struct admitted_request *admitted,
			 struct record *record)
{
	const struct eid widest = widest_entry(&server->registry, &admitted->eid);
	struct stream_members on_stream;
	bool is_composed = true;
	struct sg sg;

	if (!eid_to_sg(&admitted->eid, &sg))
		return false;
	record_init(record, &widest, 1);
	on_stream = registry_stream_members(&server->registry, &admitted->eid);
	if (on_stream.rtrs.count > RTRS_NAMED_MAX)
		is_composed = add_ancestors(server, &sg, admitted->request, record);
	else
		FOR_EACH(rtr, &on_stream.rtrs)
			add_rtr(record, &(*rtr)->rloc.address, (*rtr)->rloc.level);
	stream_members_clear(&on_stream);
	return is_composed;
}

bool vouch_joiner_of(const struct message *request, struct address *joiner)
{
	struct reader records = request->records;
	struct record record;

	if (!request_asks_to_vouch(request) || request->record_count != 2 ||
	    !message_next_record(request, &records, &record) || !eid_is_multicast(&record.eid) ||
	    !message_next_record(request, &records, &record))
		return false;
	*joiner = record.eid.prefix.address;
	return true;
}

bool vouch_knows(const struct server *server, const struct address *node, struct instant now)
{
	return registry_knows_anywhere(&server->registry, node) ||
	       sites_credential_at(&server->sites, node, now);
}

/* What the sites of one node say about a group. */
struct tenancy {
	const struct prefix *allowed; /* the range that has the group, or NULL */
	bool is_in_instance;
};

static void consult(const struct site *site, const struct eid *group, struct tenancy *tenancy)
{
	if (!site || site->instance != group->instance)
		return;
	tenancy->is_in_instance = true;
	FOR_EACH(range, &site->groups)
		if (prefix_covers(range, &group->group))
			tenancy->allowed = range;
}

/* A border node registers nothing, so we know it only by the key that signs its keepalives. */
static struct tenancy tenancy_of(const struct server *server, const struct address *node,
				 const struct eid *group, struct instant now)
{
	const struct credential *credential = sites_credential_at(&server->sites, node, now);
	struct tenancy tenancy = {};

	consult(registry_site_of(&server->registry, group->instance, node), group, &tenancy);
	if (credential)
		FOR_EACH(site, &credential->sites)
			consult(*site, group, &tenancy);
	return tenancy;
}

bool vouch_is_in_instance(const struct server *server, const struct address *node,
			  const struct eid *eid, struct instant now)
{
	return tenancy_of(server, node, eid, now).is_in_instance;
}

static void compose_verdict(const struct server *server, const struct admitted_request *admitted,
			    const struct address *joiner, struct record *record, struct instant now)
{
	const struct tenancy tenancy = tenancy_of(server, joiner, &admitted->eid, now);

	record_init(record, &admitted->eid, 1);
	if (!admitted->is_known && !admitted->is_passed_on) {
		/* The asker takes this for no answer, and asks again once it has registered. */
		record->action = ACTION_DENIED;
		record->ttl_minutes = 0;
	} else if (tenancy.allowed) {
		record->eid.group = *tenancy.allowed;
		record->rlocs[record->rloc_count++] = rloc_of(joiner);
	} else if (tenancy.is_in_instance) {
		/* In instance 0, only another tenant's node is kept out. */
		record->action = admitted->eid.instance ? ACTION_DENIED : ACTION_DROP;
	} else {
		record->eid = eid_of_all_streams(&admitted->eid);
		record->action = vouch_knows(server, joiner, now) ? ACTION_DENIED : ACTION_DROP;
	}
}

bool vouch_compose(struct server *server, const struct admitted_request *admitted,
		   struct record *record, struct instant now)
{
	struct address joiner;

	if (vouch_joiner_of(admitted->request, &joiner))
		compose_verdict(server, admitted, &joiner, record, now);
	else if (!request_asks_to_vouch(admitted->request) || !admitted->is_known ||
		 !compose_rtrs(server, admitted, record))
		return false;
	record->authoritative = true;
	return true;
}
