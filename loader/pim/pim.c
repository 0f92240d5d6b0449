#include "base/log.h"
#include "forwarding/route.h"
#include "pim/tree.h"

/* An adopted join lasts as long as a join with the usual holdtime. */
#define ADOPTED_HOLDTIME (210 * SECOND)

static void steer(struct steering *steering, const struct sg *sg, struct route *route)
{
	upstream_steer(container_of(steering, struct pim, steering), sg, route);
}

static bool will_learn_of(struct steering *steering, const struct sg *sg)
{
	return upstream_will_learn_of(container_of(steering, struct pim, steering), sg);
}

static void on_changed(struct steering *steering, const struct sg *sg)
{
	struct pim *pim = container_of(steering, struct pim, steering);

	if (TABLE_FIND(pim->trees, sg) ||
	    (sg_is_any_source(sg) ? rp_of(pim, sg) != NULL
				  : forwarding_vif_of(&pim->xtr->forwarding, sg)))
		tree_obtain(pim, sg);
}

/* All joins are refreshed together, so that they pack into few messages. */
static void refresh_joins(struct timer *timer, struct instant now)
{
	struct pim *pim = container_of(timer, struct pim, refresh_timer);

	TABLE_FOR_EACH(tree, pim->trees) {
		if (!tree->joined.link)
			continue;
		tree->rejoin_at = now;
		tree_touch(tree);
	}
	timer_start(&pim->world->schedule, timer, instant_add(now, pim->settings->join_interval));
}

void pim_init(struct pim *pim, struct xtr *xtr, const struct pim_settings *settings,
	      const struct pim_ops *ops)
{
	*pim = (struct pim){ .world = xtr->identity.world,
			     .settings = settings,
			     .ops = ops,
			     .xtr = xtr,
			     .steering = { .steer = steer,
					   .will_learn_of = will_learn_of,
					   .changed = on_changed },
			     .refresh_timer.fire = refresh_joins };
}

void pim_review(struct pim *pim)
{
	routes_forget(pim);
	if (!pim->xtr->forwarding.steering)
		return;
	forwarding_announce_all(&pim->xtr->forwarding);
	TABLE_FOR_EACH(tree, pim->trees)
		tree_touch(tree);
}

static void follow_links(struct pim *pim, struct instant now)
{
	const bool runs = pim->running[0] | pim->running[1];

	pim_review(pim);
	pim->xtr->forwarding.steering = runs ? &pim->steering : NULL;
	if (runs) {
		timer_hasten(&pim->world->schedule, &pim->refresh_timer,
			     instant_add(now, pim->settings->join_interval));
		pim_review(pim);
		return;
	}
	timer_stop(&pim->world->schedule, &pim->refresh_timer);
	TABLE_FOR_EACH(tree, pim->trees) {
		xtr_set_routing(pim->xtr, &tree->key, &(struct routing){}, now);
		tree_discard(tree);
	}
}

void pim_set_interface(struct pim *pim, uint32_t vif, enum family family,
		       const struct pim_interface *interface, struct instant now)
{
	struct pim_link **link = &pim->links[vif - 1][family - FAMILY_IPV4];
	vif_set_t *running = &pim->running[family - FAMILY_IPV4];

	if (!*link && !interface->address.family)
		return;
	if (*link && address_equal(&(*link)->interface.address, &interface->address) &&
	    (*link)->interface.instance == interface->instance) {
		link_change(*link, interface, now);
		timer_hasten(&pim->world->schedule, &pim->refresh_timer,
			     instant_add(now, pim->settings->join_interval));
		return;
	}
	if (*link) {
		trees_forget_link(*link, now);
		link_destroy(*link, now);
	}
	*link = interface->address.family ? link_create(pim, vif, interface, now) : NULL;
	*running = *link ? *running | vif_bit(vif) : *running & ~vif_bit(vif);
	follow_links(pim, now);
}

static void dispatch(struct pim_link *link, const struct ip_header *ip,
		     const struct pim_message *message, struct instant now)
{
	switch (message->type) {
	case PIM_HELLO:
		link_receive_hello(link, &ip->source, &message->hello, now);
		break;
	case PIM_JOIN_PRUNE:
		if (link_has_address(link, &message->upstream))
			downstream_receive(link, &ip->source, message, now);
		else
			upstream_see_join_prune(link, message, now);
		break;
	case PIM_ASSERT:
		asserts_receive(link, message, now);
		break;
	case PIM_REGISTER:
		rp_receive_register(link, ip, message, now);
		break;
	case PIM_REGISTER_STOP:
		dr_receive_stop(link, ip, message, now);
		break;
	}
}

static bool is_unicast_type(enum pim_type type)
{
	return type == PIM_REGISTER || type == PIM_REGISTER_STOP;
}

static bool is_outside_site(const struct pim_link *link, const struct address *address)
{
	struct pim *pim = link->pim;

	return pim->ops->locate && pim->ops->locate(pim, link->vif, address) == LOCALITY_OUTSIDE;
}

/*
 * This says how a message breaks RFC 7761 §4.9, or returns NULL. Only a message to ALL-PIM-ROUTERS
 * cannot have come from beyond the link. Unicast from outside the site has come through a twin's
 * tunnel, and could pass any packet off as one of our own sources.
 */
static const char *fault_of_origin(const struct pim_link *link, const struct ip_header *ip,
				   enum pim_type type)
{
	static const char *const no_route = "if it belongs to this site, add a route to it";
	const struct address routers = pim_all_routers(ip->source.family);

	if (is_unicast_type(type)) {
		if (!address_is_unicast(&ip->destination))
			return "it must be sent by unicast";
		return is_outside_site(link, &ip->source) ? no_route : NULL;
	}
	if (!address_equal(&ip->destination, &routers) || ip->ttl > 1)
		return "it must be sent to ALL-PIM-ROUTERS with a TTL of 1";
	if (address_is_link_local(&ip->source))
		return NULL;
	if (ip->source.family == FAMILY_IPV6)
		return "it must be sent from a link-local address";
	return is_outside_site(link, &ip->source) ? no_route : NULL;
}

static bool is_acceptable(const struct pim_link *link, const struct ip_header *ip,
			  const struct pim_message *message)
{
	return address_is_unicast(&ip->source) &&
	       (!message->group.family || address_is_routable_group(&message->group)) &&
	       (is_unicast_type(message->type) || message->type == PIM_HELLO ||
		link_neighbor(link, &ip->source));
}

void pim_receive(struct pim *pim, uint32_t vif, const struct ip_header *ip, struct reader payload,
		 struct instant now)
{
	struct pim_link *link = pim_link_of(pim, vif, ip->source.family);
	struct pim_message message;
	const enum wire_result result = pim_decode(ip, payload, &message);
	const char *fault;

	if (!link || link_has_address(link, &ip->source))
		return;
	world_count(pim->world, COUNTER_PIM_RECEIVED);
	fault = result ? NULL : fault_of_origin(link, ip, message.type);
	if (result && result != WIRE_UNKNOWN_TYPE)
		world_complain(pim->world, COUNTER_PIM_MALFORMED, now,
			       "%s: bad PIM message from %s: %s", link->interface.name,
			       address_text(&ip->source).text, wire_result_text(result));
	else if (fault)
		world_complain(pim->world, COUNTER_PIM_IGNORED, now,
			       "%s: ignoring a PIM message from %s: %s", link->interface.name,
			       address_text(&ip->source).text, fault);
	else if (result || !is_acceptable(link, ip, &message))
		world_count(pim->world, COUNTER_PIM_IGNORED);
	else
		dispatch(link, ip, &message, now);
}

static void note_arrival(struct pim_tree *tree, const struct pim_link *link)
{
	if (link != upstream_link(tree) || !tree->joined.link || tree->on_source_tree)
		return;
	tree->on_source_tree = true;
	tree_reroute(tree);
}

void pim_receive_data(struct pim *pim, const struct sg *sg, uint32_t vif, struct instant now)
{
	struct pim_link *link = pim_link_of(pim, vif, sg->group.family);

	if (!link)
		return;
	note_arrival(tree_obtain(pim, sg), link);
	asserts_receive_data(tree_obtain(pim, sg), link, now);
}

bool pim_admit(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
	       struct instant now)
{
	struct pim_tree *tree;

	if (!pim_link_of(pim, vif, sg->group.family) || vif != source_vif(pim, sg))
		return true;
	tree = tree_obtain(pim, sg);
	dr_receive_data(tree, packet, now);
	return rp_admits(tree, packet, now);
}

void pim_announce_restart(struct pim *pim, duration_t time, struct instant now)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
			if (pim_link_of(pim, vif, family))
				link_send_hello(pim_link_of(pim, vif, family),
						MAX(time, pim->settings->holdtime), now);
}

void pim_doubt_neighbor(struct pim *pim, const struct address *address, struct instant now)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		const struct pim_link *link = pim_link_of(pim, vif, address->family);
		struct pim_neighbor *neighbor = link ? link_neighbor(link, address) : NULL;

		if (neighbor)
			link_doubt(neighbor, now);
	}
}

void pim_adopt(struct pim *pim, const struct sg *sg, uint32_t vif, bool join, struct instant now)
{
	struct pim_link *link = pim_link_of(pim, vif, sg->group.family);

	if (!link)
		return;
	downstream_add(link, &(struct address){}, sg, &(struct pim_entry){ .join = join },
		       instant_add(now, ADOPTED_HOLDTIME), now);
	tree_settle(tree_obtain(pim, sg), now);
}
