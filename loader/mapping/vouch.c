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

bool vouch_compose(struct server *server, const struct admitted_request *admitted,
		   struct record *record)
{
	if (!request_asks_to_vouch(admitted->request) || !admitted->is_known ||
	    !compose_rtrs(server, admitted, record))
		return false;
	record->authoritative = true;
	return true;
}
