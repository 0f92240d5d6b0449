/*
 * This file fits a stream's members into the room that there is: the places of all trees together,
 * and the lists of one tree's senders.
 */
#include "mapping/server.h"

static uint32_t places_for(const struct stream_members *on_stream)
{
	return on_stream->etrs.count + on_stream->rtrs.count;
}

static uint32_t room_for(const struct server *server, uint32_t held)
{
	const uint32_t limit = server->settings->max_tree_places;

	return limit - MIN(server->rtr_trees.places - held, limit);
}

/*
 * A tree that has no room for all its ETRs is still of use if it serves more of them than the ITR
 * could by itself.
 */
bool tree_room_suffices(const struct server *server, const struct stream_members *on_stream,
			uint32_t held)
{
	return MIN(places_for(on_stream), on_stream->rtrs.count + RECORD_RLOCS_MAX + 1) <=
	       room_for(server, held);
}

struct stream_tree *tree_room_find_yielding(struct server *server, const struct sg *sg,
					    const struct stream_members *on_stream, uint32_t held)
{
	struct holding *holding;
	struct owner owner;

	if (places_for(on_stream) <= room_for(server, held))
		return NULL;
	owner = server_owner_of_stream(server, sg);
	holding = holdings_find_yielding(&server->rtr_trees.holdings, &owner,
					 places_for(on_stream) - MIN(held, places_for(on_stream)));
	return holding ? container_of(holding, struct stream_tree, holding) : NULL;
}

/*
 * Some ETRs may have found every sender full that could serve them. They then compete with the ETRs
 * that have those senders' places. It returns true if that has shortened `etrs`.
 */
static bool share_senders(const struct stream_tree *stream, member_list_t *etrs, bool root_only,
			  struct instant now)
{
	const struct tree *tree = &stream->tree;
	const struct eid eid = eid_of_sg(&stream->key);
	uint32_t places = 0, next = 0, kept = 0;
	member_list_t rivals = {};
	bool is_short = false;

	FOR_EACH(leaf, &tree->leaves)
		is_short |= !leaf->parent && (root_only || !leaf->stays_at_root);
	if (!is_short)
		return false;
	FOR_EACH(leaf, &tree->leaves) {
		if (root_only && leaf->parent && leaf->parent != &tree->root)
			continue;
		ARRAY_APPEND(&rivals, etrs->items[leaf - tree->leaves.items]);
		places += leaf->parent != NULL;
	}
	registry_select(&stream->server->registry, &eid, &rivals, places, now);
	FOR_EACH(leaf, &tree->leaves) {
		const struct member *etr = etrs->items[leaf - tree->leaves.items];
		const bool has_won = next < rivals.count && rivals.items[next] == etr;

		next += has_won;
		if (has_won || (root_only && leaf->parent && leaf->parent != &tree->root))
			etrs->items[kept++] = etr;
	}
	etrs->count = kept;
	ARRAY_CLEAR(&rivals);
	return true;
}

static void update_again(struct tree *tree, const member_list_t *rtrs, const member_list_t *etrs,
			 const address_list_t *itrs)
{
	const struct tree before = *tree;

	tree_update(tree, rtrs, etrs, itrs);
	tree->moved += before.moved;
	tree->orphans += before.orphans;
	tree->beyond_limit += before.beyond_limit;
}

void tree_room_arrange(struct stream_tree *stream, const member_list_t *rtrs,
		       const member_list_t *all_etrs, const address_list_t *itrs,
		       struct instant now)
{
	struct server *server = stream->server;
	const struct owner owner = server_owner_of_stream(server, &stream->key);
	const uint32_t room = room_for(server, stream->places);
	const struct eid eid = eid_of_sg(&stream->key);
	struct tree *tree = &stream->tree;
	member_list_t etrs = {};

	FOR_EACH(etr, all_etrs)
		ARRAY_APPEND(&etrs, *etr);
	if (etrs.count + rtrs->count > room)
		world_complain(server->world, COUNTER_TREE_LIMIT, now,
			       "the tree of %s lacks some ETRs: raise max-tree-places in [mapping]",
			       sg_text(&stream->key).text);
	registry_select(&server->registry, &eid, &etrs, room - MIN(rtrs->count, room), now);
	tree_update(tree, rtrs, &etrs, itrs);
	if (share_senders(stream, &etrs, false, now))
		update_again(tree, rtrs, &etrs, itrs);
	if (share_senders(stream, &etrs, true, now))
		update_again(tree, rtrs, &etrs, itrs);
	ARRAY_CLEAR(&etrs);

	server->rtr_trees.places -= stream->places;
	stream->places = tree->rtrs.count + tree->leaves.count;
	server->rtr_trees.places += stream->places;
	holdings_hold(&server->rtr_trees.holdings, &stream->holding, &owner, stream->places);
}
