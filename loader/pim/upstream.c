/* This file finds where a tree comes from and whether this xTR must fetch it, and then joins it. */
#include "base/log.h"
#include "forwarding/olists.h"
#include "forwarding/route.h"
#include "pim/tree.h"

#define ROUTES_KEPT_MAX 65536

struct known_route {
	struct address key;
	UT_hash_handle hh;
	struct pim_route route;
};

void routes_forget(struct pim *pim)
{
	TABLE_FREE(pim->routes);
}

struct pim_route route_to(struct pim *pim, const struct address *destination)
{
	struct known_route *known = TABLE_FIND(pim->routes, destination);

	if (!known) {
		if (HASH_COUNT(pim->routes) >= ROUTES_KEPT_MAX)
			routes_forget(pim);
		known = NEW(struct known_route);
		*known = (struct known_route){ .key = *destination,
					       .route = pim->ops->route(pim, destination) };
		TABLE_ADD(pim->routes, known);
	}
	return known->route;
}

const struct address *rp_of(const struct pim *pim, const struct sg *sg)
{
	return rp_among(pim->settings, sg);
}

static struct pim_link *link_toward(struct pim *pim, uint32_t instance,
				    const struct address *destination)
{
	struct pim_link *link =
		pim_link_of(pim, route_to(pim, destination).vif, destination->family);

	return link && link->interface.instance == instance ? link : NULL;
}

uint32_t source_vif(struct pim *pim, const struct sg *sg)
{
	const uint32_t by_prefix = forwarding_vif_of(&pim->xtr->forwarding, sg);
	const struct pim_link *by_route = pim_link_of(pim, by_prefix, sg->group.family)
						  ? link_toward(pim, sg->instance, &sg->source)
						  : NULL;

	return by_route ? by_route->vif : by_prefix;
}

/* The root is the source, or the RP for a (*,G). The result is NULL if the group has no RP. */
static const struct address *root_of(const struct pim *pim, const struct sg *sg)
{
	return sg_is_any_source(sg) ? rp_of(pim, sg) : &sg->source;
}

/* The Map-Server tells the RP's site of any-source receivers as those of (RP,G). */
static bool stands_for_any_source(const struct pim *pim, const struct sg *sg)
{
	const struct address *rp = rp_of(pim, sg);

	return rp && address_equal(rp, &sg->source);
}

struct pim_link *upstream_link(const struct pim_tree *tree)
{
	const struct address *root = root_of(tree->pim, &tree->key);

	if (!root || (!sg_is_any_source(&tree->key) &&
		      !forwarding_vif_of(&tree->pim->xtr->forwarding, &tree->key)))
		return NULL;
	return link_toward(tree->pim, tree->key.instance, root);
}

/*
 * 8378bis §6.1 has these three cases. If the DR is not an xTR, the other two cases decide who
 * replicates a connected source.
 */
static bool replicates(struct pim *pim, const struct sg *sg)
{
	const struct pim_route route = route_to(pim, &sg->source);
	const struct pim_link *link = pim_link_of(pim, route.vif, sg->group.family);
	const struct address *rp = rp_of(pim, sg);
	struct election_hooks *election = pim->election;

	if (election->has_yielded(election, sg))
		return false;
	if (link && route.connected && !stands_for_any_source(pim, sg)) {
		if (pim_is_dr(link))
			return !(forwarding_deferring(&pim->xtr->forwarding, sg) &
				 vif_bit(link->vif));
		if (pim_is_twin(pim, sg->instance, &link->dr))
			return false;
	}
	if (!route.connected && !stands_for_any_source(pim, sg) &&
	    election->twin_is_next_to_source(election, sg))
		return false;
	if (rp && route_to(pim, rp).local)
		return true;
	return !(rp && pim_is_twin(pim, sg->instance, rp)) &&
	       !election->twin_outranks_us(election, sg);
}

void upstream_steer(struct pim *pim, const struct sg *sg, struct route *route)
{
	const struct sg group = sg_any_source(sg);
	const struct pim_tree *tree = TABLE_FIND(pim->trees, sg),
			      *shared = TABLE_FIND(pim->trees, &group);

	route->watched = route->links & pim->running[sg->group.family - FAMILY_IPV4];
	if (!pim_link_of(pim, route->incoming_vif, sg->group.family))
		return;
	route->incoming_vif = source_vif(pim, sg);
	route->standby = !replicates(pim, sg);
	/* The shared tree serves until the first packet comes by the source's own (§4.2.2). */
	if (shared && shared->joined.link && shared->joined.link->vif != route->incoming_vif &&
	    !(tree && tree->on_source_tree) && !route_to(pim, &sg->source).connected) {
		route->watched |= vif_bit(route->incoming_vif);
		route->incoming_vif = shared->joined.link->vif;
	}
	route->echoes = tree && rp_has_only_registers(tree);
	if (tree && (rp_diverts(tree) || tree->register_state == REGISTER_ARMED ||
		     tree->register_state == REGISTER_SENDING))
		route->held = true;
}

/* We may learn of the source by a miss, by a Register, or by the shared tree. */
bool upstream_will_learn_of(struct pim *pim, const struct sg *sg)
{
	const struct address *rp = rp_of(pim, sg);

	if (stands_for_any_source(pim, sg))
		return false;
	return route_to(pim, &sg->source).connected ||
	       (rp && (route_to(pim, rp).local || pim_is_twin(pim, sg->instance, rp) ||
		       other_sites_want(pim, &(struct sg){ .instance = sg->instance,
							   .source = *rp,
							   .group = sg->group })));
}

bool other_sites_want(const struct pim *pim, const struct sg *sg)
{
	const struct forwarding_entry *entry = TABLE_FIND(pim->xtr->forwarding.entries, sg);

	return forwarding_joined(&pim->xtr->forwarding, sg) ||
	       (entry && entry->rlocs &&
		(entry->rlocs->count > 1 ||
		 !address_list_has(&pim->xtr->identity.rlocs, entry->rlocs->rlocs)));
}

/* An ETR that joins by PIM has chosen us among our twins. */
static bool overlay_wants(struct pim *pim, const struct sg *sg)
{
	return forwarding_joined(&pim->xtr->forwarding, sg) ||
	       (other_sites_want(pim, sg) && replicates(pim, sg));
}

static bool join_is_desired(const struct pim_tree *tree, const struct address *root)
{
	const struct forwarding *table = &tree->pim->xtr->forwarding;
	const struct sg *sg = &tree->key;

	if (sg_is_any_source(sg))
		return forwarding_links(table, sg) ||
		       overlay_wants(tree->pim, &(struct sg){ .instance = sg->instance,
							      .source = *root,
							      .group = sg->group });
	return !route_to(tree->pim, root).connected && !stands_for_any_source(tree->pim, sg) &&
	       (forwarding_asks_for(table, sg) ||
		(forwarding_is_mapped(table, sg) && forwarding_links(table, sg)) ||
		overlay_wants(tree->pim, sg));
}

static struct upstream wanted_upstream(const struct pim_tree *tree)
{
	struct pim_link *link = upstream_link(tree);
	const struct address *root = root_of(tree->pim, &tree->key);
	const struct branch *branch = tree_branch(tree, link);
	const struct pim_neighbor *neighbor;
	struct pim_route route;

	if (!link || !join_is_desired(tree, root))
		return (struct upstream){};
	route = route_to(tree->pim, root);
	neighbor = link_neighbor(link, branch && branch->assert_state == ASSERT_LOSER
					       ? &branch->winner.address
					       : &route.next_hop);
	return neighbor ? (struct upstream){ .link = link,
					     .neighbor = neighbor->address,
					     .root = *root }
			: (struct upstream){};
}

static bool is_same_neighbor(const struct upstream *a, const struct upstream *b)
{
	return a->link == b->link && address_equal(&a->neighbor, &b->neighbor);
}

static void tell(const struct pim_tree *tree, const struct upstream *upstream, bool join,
		 struct instant now)
{
	const enum pim_entry_kind kind = upstream == &tree->pruned	? PIM_SOURCE_ON_SHARED_TREE
					 : sg_is_any_source(&tree->key) ? PIM_ANY_SOURCE
									: PIM_SOURCE;

	if (upstream->link)
		link_queue(upstream->link, &upstream->neighbor,
			   &(struct pim_entry){ .group = tree->key.group,
						.address = upstream->root,
						.kind = kind,
						.join = join },
			   now);
}

/* Every Join(*,G) goes with the prunes that it would otherwise undo (RFC 7761 §4.5.6). */
static void send_join(struct pim_tree *tree, struct instant now)
{
	const struct forwarding_entry *entry = TABLE_FIND(tree->pim->xtr->forwarding.entries,
							  &tree->key),
				      *source;

	tell(tree, &tree->joined, true, now);
	tree->rejoin_at = LONG_AGO;
	if (!entry || !sg_is_any_source(&tree->key))
		return;
	LIST_FOREACH(source, &entry->sources, siblings) {
		const struct pim_tree *pruned = TABLE_FIND(tree->pim->trees, &source->key);

		if (pruned && is_same_neighbor(&pruned->pruned, &tree->joined))
			tell(pruned, &pruned->pruned, false, now);
	}
}

void upstream_leave(struct pim_tree *tree, struct instant now)
{
	tell(tree, &tree->joined, false, now);
	tree->joined = (struct upstream){};
}

/* This prunes the source off the shared tree, or undoes that prune (RFC 7761 §4.5.7). */
static void settle_shared_prune(struct pim_tree *tree, struct instant now)
{
	const struct sg group = sg_any_source(&tree->key);
	const struct pim_tree *shared = TABLE_FIND(tree->pim->trees, &group);
	struct upstream wanted = {};

	if (shared && shared != tree && shared->joined.link && upstream_link(tree) &&
	    !is_same_neighbor(&shared->joined, &tree->joined) &&
	    (tree->on_source_tree || route_to(tree->pim, &tree->key.source).connected) &&
	    !stands_for_any_source(tree->pim, &tree->key) &&
	    forwarding_is_mapped(&tree->pim->xtr->forwarding, &tree->key))
		wanted = (struct upstream){ .link = shared->joined.link,
					    .neighbor = shared->joined.neighbor,
					    .root = tree->key.source };
	if (is_same_neighbor(&wanted, &tree->pruned))
		return;
	if (shared && is_same_neighbor(&shared->joined, &tree->pruned))
		tell(tree, &tree->pruned, true, now);
	tree->pruned = wanted;
	tell(tree, &tree->pruned, false, now);
}

struct instant upstream_settle(struct pim_tree *tree, struct instant now)
{
	const struct upstream wanted = wanted_upstream(tree);
	const struct sg group = sg_any_source(&tree->key);

	if (!is_same_neighbor(&wanted, &tree->joined) ||
	    !address_equal(&wanted.root, &tree->joined.root)) {
		log_event("pim", "%s comes from %s", sg_text(&tree->key).text,
			  wanted.link ? address_text(&wanted.neighbor).text : "nobody");
		upstream_leave(tree, now);
		tree->joined = wanted;
		tree->on_source_tree &= wanted.link != NULL;
		tree->rejoin_at = now;
		forwarding_announce(&tree->pim->xtr->forwarding, &tree->key);
	}
	if (is_due(tree->rejoin_at, now))
		send_join(tree, now);
	settle_shared_prune(tree, now);
	if (stands_for_any_source(tree->pim, &tree->key))
		tree_obtain(tree->pim, &group);
	return sooner(NEVER, tree->rejoin_at);
}

static void override(struct pim_tree *tree, const struct upstream *pruned, struct instant now)
{
	const duration_t interval = link_override_interval(pruned->link);
	struct world *world = pruned->link->pim->world;

	if (!tree || !is_same_neighbor(&tree->joined, pruned))
		return;
	tree->rejoin_at = sooner(
		instant_add(now, (duration_t)(world->random(world) % (uint64_t)(interval / 2 + 1))),
		tree->rejoin_at);
	tree_touch(tree);
}

/* We never suppress a Join, so only prunes matter. */
void upstream_see_join_prune(struct pim_link *link, const struct pim_message *message,
			     struct instant now)
{
	const struct pim_neighbor *neighbor = link_neighbor(link, &message->upstream);
	struct pim_entries entries = message->entries;
	struct pim_entry entry;

	while (neighbor && pim_next_entry(&entries, &entry)) {
		const struct upstream upstream = { .link = link, .neighbor = neighbor->address };
		const struct sg source = { .instance = link->interface.instance,
					   .source = entry.address,
					   .group = entry.group },
				group = sg_any_source(&source);
		struct pim_tree *tree = TABLE_FIND(link->pim->trees, &source),
				*shared = TABLE_FIND(link->pim->trees, &group);

		if (entry.join)
			continue;
		override(entry.kind == PIM_ANY_SOURCE ? shared : tree, &upstream, now);
		if (entry.kind != PIM_ANY_SOURCE && shared &&
		    is_same_neighbor(&shared->joined, &upstream) && !(tree && tree->pruned.link))
			link_queue(link, &upstream.neighbor,
				   &(struct pim_entry){ .group = entry.group,
							.address = entry.address,
							.kind = PIM_SOURCE_ON_SHARED_TREE,
							.join = true },
				   now);
	}
}
