#include "base/log.h"
#include "pim/tree.h"

/* An adopted join lasts as one with the usual holdtime would. */
#define ADOPTED_HOLDTIME (210 * SECOND)

static void steer(struct steering *steering, const struct channel *channel, struct route *route)
{
	upstream_steer(OWNER_OF(steering, struct pim, steering), channel, route);
}

static bool will_hear_of(struct steering *steering, const struct channel *channel)
{
	return upstream_will_hear_of(OWNER_OF(steering, struct pim, steering), channel);
}

static void on_changed(struct steering *steering, const struct channel *channel)
{
	struct pim *pim = OWNER_OF(steering, struct pim, steering);

	if (TABLE_FIND(pim->trees, channel) ||
	    (channel_is_any_source(channel) ? rp_of(pim, channel) != NULL
					    : forwarding_site_of(&pim->xtr->forwarding, channel)))
		tree_obtain(pim, channel);
}

/* All together, so that they pack. */
static void refresh_joins(struct timer *timer, struct instant now)
{
	struct pim *pim = OWNER_OF(timer, struct pim, refresh_timer);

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
	*pim = (struct pim){ xtr->identity.world,
			     settings,
			     ops,
			     xtr,
			     { steer, will_hear_of, on_changed },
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

void pim_set_interface(struct pim *pim, uint32_t site, enum family family,
		       const struct pim_interface *interface, struct instant now)
{
	struct pim_link **link = &pim->links[site - 1][family - FAMILY_IPV4];
	site_set_t *running = &pim->running[family - FAMILY_IPV4];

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
	*link = interface->address.family ? link_create(pim, site, interface, now) : NULL;
	*running = *link ? *running | site_bit(site) : *running & ~site_bit(site);
	follow_links(pim, now);
}

void pim_clear(struct pim *pim, struct instant now)
{
	for (uint32_t site = 1; site <= SITES_MAX; site++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
			pim_set_interface(pim, site, family, &(struct pim_interface){}, now);
}

static void dispatch(struct pim_link *link, const struct ip_header *ip,
		     const struct pim_message *message, struct instant now)
{
	switch (message->type) {
	case PIM_HELLO:
		link_hear_hello(link, &ip->source, &message->hello, now);
		break;
	case PIM_JOIN_PRUNE:
		if (link_has_address(link, &message->upstream))
			downstream_hear(link, &ip->source, message, now);
		else
			upstream_overhear(link, message, now);
		break;
	case PIM_ASSERT:
		asserts_hear(link, message, now);
		break;
	case PIM_REGISTER:
		rp_hear_register(link, ip, message, now);
		break;
	case PIM_REGISTER_STOP:
		dr_hear_stop(link, ip, message, now);
		break;
	}
}

/* Only what is sent to all routers cannot have come from beyond the link. */
static bool is_in_order(const struct pim_link *link, const struct ip_header *ip,
			const struct pim_message *message)
{
	const struct address routers = pim_all_routers(ip->source.family);

	if (!address_is_unicast(&ip->source) ||
	    (message->group.family && !address_is_routable_group(&message->group)))
		return false;
	if (message->type == PIM_REGISTER || message->type == PIM_REGISTER_STOP)
		return address_is_unicast(&ip->destination);
	return address_equal(&ip->destination, &routers) &&
	       (message->type == PIM_HELLO || link_neighbor(link, &ip->source));
}

void pim_receive(struct pim *pim, uint32_t site, const struct ip_header *ip, struct reader payload,
		 struct instant now)
{
	struct pim_link *link = pim_link_of(pim, site, ip->source.family);
	struct pim_message message;
	const enum wire_result result = pim_decode(ip, payload, &message);

	if (!link || link_has_address(link, &ip->source))
		return;
	world_count(pim->world, COUNTER_PIM_RECEIVED);
	if (result && result != WIRE_UNKNOWN_TYPE)
		world_complain(pim->world, COUNTER_PIM_MALFORMED, now,
			       "%s: bad PIM message from %s: %s", link->interface.name,
			       address_text(&ip->source).text, wire_result_text(result));
	else if (result || !is_in_order(link, ip, &message))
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

void pim_hear_data(struct pim *pim, const struct channel *channel, uint32_t site,
		   struct instant now)
{
	struct pim_link *link = pim_link_of(pim, site, channel->group.family);

	if (!link)
		return;
	note_arrival(tree_obtain(pim, channel), link);
	asserts_hear_data(tree_obtain(pim, channel), link, now);
}

bool pim_admit(struct pim *pim, const struct channel *channel, uint32_t site, struct reader packet,
	       struct instant now)
{
	struct pim_tree *tree;

	if (!pim_link_of(pim, site, channel->group.family) || site != source_site(pim, channel))
		return true;
	tree = tree_obtain(pim, channel);
	dr_hear_data(tree, packet, now);
	return rp_admits(tree, packet, now);
}

void pim_announce_restart(struct pim *pim, duration_t time, struct instant now)
{
	for (uint32_t site = 1; site <= SITES_MAX; site++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
			if (pim_link_of(pim, site, family))
				link_send_hello(pim_link_of(pim, site, family),
						MAX(time, pim->settings->holdtime), now);
}

void pim_doubt_neighbor(struct pim *pim, const struct address *address, struct instant now)
{
	for (uint32_t site = 1; site <= SITES_MAX; site++) {
		const struct pim_link *link = pim_link_of(pim, site, address->family);
		struct pim_neighbor *neighbor = link ? link_neighbor(link, address) : NULL;

		if (neighbor)
			link_doubt(neighbor, now);
	}
}

void pim_adopt(struct pim *pim, const struct channel *channel, uint32_t site, bool join,
	       struct instant now)
{
	struct pim_link *link = pim_link_of(pim, site, channel->group.family);

	if (!link)
		return;
	downstream_hold(link, &(struct address){}, channel, &(struct pim_entry){ .join = join },
			instant_add(now, ADOPTED_HOLDTIME), now);
	tree_settle(tree_obtain(pim, channel), now);
}
