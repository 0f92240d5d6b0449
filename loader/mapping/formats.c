/* The formats of a stream's list where there are RTRs: complete and filtered (8378bis §8). */
#include "mapping/answer.h"
#include "mapping/server.h"
#include "wire/extensions.h"

/* A list has the best chain of RTRs, and alternative chains of other priorities. */
#define CHAINS_MAX 4
#define CHAIN_LENGTH_MAX 8

address_list_t server_itrs_of(const struct server *server, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);
	const struct registry_entry *prefix = registry_find_prefix(&server->registry, &eid);
	const address_list_t *remote = server_remote_itrs(server, sg, true);
	address_list_t itrs = {};

	if (remote)
		FOR_EACH(rloc, remote)
			ARRAY_APPEND(&itrs, *rloc);
	if (prefix)
		FOR_EACH(member, &prefix->members)
			ARRAY_APPEND(&itrs, member->rloc.address);
	return itrs;
}

static void add_rtr(struct record *record, const struct address *rloc, int level)
{
	record->rlocs[record->rloc_count] = rloc_of(rloc);
	record->rlocs[record->rloc_count++].level = (uint8_t)level;
}

static void add_children(struct record *record, const struct tree *tree,
			 const struct tree_node *sender)
{
	FOR_EACH(rtr, &tree->rtrs)
		if ((*rtr)->parent == sender && (*rtr)->receivers)
			add_rtr(record, &(*rtr)->rloc, (*rtr)->level);
	FOR_EACH(leaf, &tree->leaves)
		if (leaf->parent == sender)
			answer_add_etr(record, &leaf->rloc, leaf->path);
}

static void add_way_to(struct record *record, const struct tree_leaf *leaf)
{
	const struct tree_node *way[LEVEL_ETR];
	size_t length = 0;

	for (const struct tree_node *node = leaf->parent; node->parent; node = node->parent)
		way[length++] = node;
	while (length--)
		add_rtr(record, &way[length]->rloc, way[length]->level);
	answer_add_etr(record, &leaf->rloc, leaf->path);
}

/*
 * The ITR gets its children, and an RTR gets itself followed by its children. An ETR gets the chain
 * of RTRs that leads to it.
 */
static bool compose_filtered(const struct server *server, const struct stream_tree *stream,
			     const address_list_t *asker, const address_list_t *itrs,
			     struct record *record)
{
	const struct tree *tree = &stream->tree;
	const struct tree_leaf *leaf = NULL;
	const struct tree_node *rtr = NULL;
	bool is_itr = false, is_idle_rtr = false;

	FOR_EACH(rloc, asker) {
		is_itr |= address_list_has(itrs, rloc);
		is_idle_rtr |= TABLE_FIND(server->prober.targets, rloc) != NULL;
		rtr = rtr ?: tree_find_rtr(tree, rloc);
		leaf = leaf ?: tree_find_leaf(tree, rloc);
	}
	record->version = TREE_VERSION_FLAG | stream->version;
	if (!is_itr && rtr) {
		add_rtr(record, &rtr->rloc, rtr->level);
		add_children(record, tree, rtr);
	} else if (!is_itr && leaf && leaf->parent) {
		add_way_to(record, leaf);
	} else if (is_itr || !is_idle_rtr) {
		add_children(record, tree, &tree->root);
		return rtr_trees_may_tell_itr(stream);
	}
	return stream->switchover != SWITCHOVER_NEW;
}

static bool can_serve_all(const struct member *rtr, const member_list_t *etrs,
			  const address_list_t *itrs)
{
	/*
	 * An RTR that is an ETR too would get the stream twice: as an RTR, and from the last RTR.
	 */
	FOR_EACH(etr, etrs)
		if (address_equal(&(*etr)->rloc.address, &rtr->rloc.address) ||
		    etr_needs_the_itr(&(*etr)->rloc.address, rtr->rloc.address.family, itrs))
			return false;
	return etrs->count;
}

/*
 * This adds the first RTR of each level that has that priority. It returns false if there is no
 * such RTR.
 */
static bool add_chain(struct record *record, const member_list_t *rtrs, uint8_t priority,
		      uint8_t locator)
{
	const uint32_t start = record->rloc_count;

	for (int level = -1; record->rloc_count - start < CHAIN_LENGTH_MAX;) {
		const struct rloc *next = NULL;

		FOR_EACH(rtr, rtrs)
			if ((*rtr)->rloc.priority == priority && (*rtr)->rloc.level > level &&
			    (!next || (*rtr)->rloc.level < next->level))
				next = &(*rtr)->rloc;
		if (!next)
			break;
		level = next->level;
		add_rtr(record, &next->address, level);
		record->rlocs[record->rloc_count - 1].priority = priority;
		record->rlocs[record->rloc_count - 1].locator = locator;
	}
	return record->rloc_count > start;
}

/* The ETRs have the last chain's priority, so that an ITR tries every chain before them. */
static void compose_complete(const struct server *server, const address_list_t *itrs,
			     struct record *record, struct instant now)
{
	struct stream_members on_stream = registry_stream_members(&server->registry, &record->eid);
	uint8_t chains = 0, etr_priority = 1;
	member_list_t rtrs = {};
	uint32_t first_etr;

	registry_select(&server->registry, &record->eid, &on_stream.etrs, RECORD_RLOCS_MAX, now);
	FOR_EACH(rtr, &on_stream.rtrs)
		if (rtrs_may_serve(server, *rtr, itrs) &&
		    can_serve_all(*rtr, &on_stream.etrs, itrs))
			ARRAY_APPEND(&rtrs, *rtr);
	for (uint8_t priority = 0; rtrs.count && priority < PRIORITY_NEVER && chains < CHAINS_MAX;
	     priority++) {
		if (!add_chain(record, &rtrs, priority, chains))
			continue;
		chains++;
		etr_priority = MAX(priority, 1);
	}
	first_etr = record->rloc_count;
	for (uint32_t i = 0; i < on_stream.etrs.count; i++)
		answer_add_etr(record, &on_stream.etrs.items[i]->rloc.address,
			       on_stream.etrs.items[i]->path);
	for (struct rloc *etr = record->rlocs + first_etr; etr < record->rlocs + record->rloc_count;
	     etr++) {
		etr->priority = etr_priority;
		etr->locator = chains;
	}
	ARRAY_CLEAR(&rtrs);
	stream_members_clear(&on_stream);
}

bool server_answer(struct server *server, const struct eid *eid, const address_list_t *asker,
		   struct record *record, struct instant now)
{
	struct sg sg;
	const bool is_stream = eid_to_sg(eid, &sg);
	const struct stream_tree *tree = is_stream ? rtr_trees_obtain(server, &sg, now) : NULL;
	address_list_t itrs;
	bool ready = true;

	if (!tree && !(is_stream && server->registry.rtr_entries.count &&
		       server->settings->replication == REPLICATION_COMPLETE)) {
		answer_compose(&server->registry, eid, record, now);
		return true;
	}
	itrs = server_itrs_of(server, &sg);
	answer_begin(&server->registry, eid, record);
	if (tree)
		ready = compose_filtered(server, tree, asker, &itrs, record);
	else
		compose_complete(server, &itrs, record, now);
	answer_end(&server->registry, record);
	ARRAY_CLEAR(&itrs);
	return ready;
}
