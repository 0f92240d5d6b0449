#include "lan/election.h"

#include "lan/precedence.h"
#include "lan/presence.h"

/* A router answers a new neighbour's Hello within 5 seconds (RFC 7761 §4.11). */
#define INHERITED_TIME (6 * SECOND)

/* A crash may come just before a Hello or heartbeat is due, so a twin may take over this soon. */
static duration_t earliest_takeover(duration_t holdtime)
{
	return holdtime / 7 * 5;
}

static bool must_defer(const struct lan *lan, uint32_t vif, enum family family)
{
	const struct pim_link *link = pim_link_of(lan->pim, vif, family);

	if (twins_have_yielded(&lan->twins, vif))
		return true;
	if (!link)
		return twins_have_lower_querier(&lan->twins, vif, family);
	return !pim_is_dr(link) &&
	       !twins_pass_over(&lan->twins, link->interface.instance, &link->dr);
}

static void decide(struct lan *lan, struct instant now)
{
	const duration_t holdtime =
		MIN(lan->xtr->identity.settings->twin_holdtime, lan->pim->settings->holdtime);

	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6 && !lan->stopped; family++) {
		vif_set_t deferring = 0, *inherited = &lan->inherited[family - FAMILY_IPV4];

		for (uint32_t vif = 1; vif <= VIFS_MAX; vif++)
			if (must_defer(lan, vif, family))
				deferring |= vif_bit(vif);
		/* Once the other router has shown itself, we must take over if it goes. */
		*inherited =
			instant_before(now, lan->inherited_until) ? *inherited & ~deferring : 0;
		xtr_set_deferring(lan->xtr, family, deferring | *inherited, now);
	}
	lan->lease = twins_exist(&lan->twins) ? earliest_takeover(holdtime) : 0;
	lan->ops->set_lease(lan, lan->lease);
}

static bool outranks(const struct pim_neighbor *first, const struct pim_neighbor *second)
{
	return first->hello.priority != second->hello.priority
		       ? first->hello.priority > second->hello.priority
		       : address_compare(&first->address, &second->address) > 0;
}

/* A twin that is passed over may not lower its own DR priority, so we raise ours above it. */
static uint32_t dr_priority(const struct lan *lan, uint32_t vif, enum family family)
{
	const uint32_t configured = lan->links.by_vif[vif - 1].pim[family - FAMILY_IPV4].priority;
	const struct pim_link *link = pim_link_of(lan->pim, vif, family);
	const struct pim_neighbor *neighbor, *best = NULL;

	if (link)
		LIST_FOREACH(neighbor, &link->neighbors, siblings)
			if (!best || outranks(neighbor, best))
				best = neighbor;
	if (!best || best->hello.priority == UINT32_MAX ||
	    !twins_pass_over(&lan->twins, link->interface.instance, &best->address))
		return configured;
	return MAX(configured, best->hello.priority + 1);
}

/* A link that has no prefix to register follows the other links of its instance. */
static bool gives_way(const struct lan *lan, uint32_t vif)
{
	bool elsewhere = false;

	TABLE_FOR_EACH(shared, lan->twins.prefixes) {
		if (shared->presence.vif == vif)
			return twins_have_yielded(&lan->twins, vif);
		elsewhere |= shared->key.instance == lan->links.by_vif[vif - 1].instance &&
			     twins_have_yielded(&lan->twins, shared->presence.vif);
	}
	return elsewhere;
}

/* This returns true if PIM runs on some link with another rank than it should have. */
static bool pim_is_out_of_date(const struct lan *lan)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
			const struct pim_link *link = pim_link_of(lan->pim, vif, family);

			if (link &&
			    (link->interface.priority != dr_priority(lan, vif, family) ||
			     link->interface.cut_off != (lan->is_cut_off || gives_way(lan, vif))))
				return true;
		}
	return false;
}

static void tell_pim(struct lan *lan, struct instant now)
{
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
			struct pim_interface interface =
				lan->links.by_vif[vif - 1].pim[family - FAMILY_IPV4];

			interface.cut_off = lan->is_cut_off || gives_way(lan, vif);
			interface.priority = dr_priority(lan, vif, family);
			if (lan->stopped)
				interface.address = (struct address){};
			pim_set_interface(lan->pim, vif, family, &interface, now);
		}
}

/* Left to themselves, IGMP and PIM would take minutes to notice that the twin has gone. */
static void replace_twin(struct lan *lan, const struct address *twin, struct instant now)
{
	for (uint32_t i = 0; i < VIFS_MAX; i++) {
		struct router *querier = lan->links.by_vif[i].queriers[twin->family - FAMILY_IPV4];

		if (querier && timer_is_running(&querier->timer) &&
		    address_equal(&querier->other_querier, twin))
			router_start(querier, &querier->address, now);
	}
	pim_doubt_neighbor(lan->pim, twin, now);
}

static void on_twins_changed(struct twins *twins, const struct twin *lost, struct instant now)
{
	struct lan *lan = container_of(twins, struct lan, twins);

	for (size_t i = 0; lost && i < LENGTH_OF(lost->last.attachment.querier_addresses); i++)
		if (lost->last.attachment.querier_addresses[i].family)
			replace_twin(lan, &lost->last.attachment.querier_addresses[i], now);
	if (pim_is_out_of_date(lan))
		tell_pim(lan, now);
	decide(lan, now);
	pim_review(lan->pim);
}

static struct instant confirmed_at(struct twins *twins, const struct eid *prefix)
{
	const struct xtr *xtr = container_of(twins, struct lan, twins)->xtr;
	struct instant latest = LONG_AGO;

	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		latest = instant_later(latest, registrar_confirmed_at(xtr->registrars[i], prefix));
	return latest;
}

static void renew(struct twins *twins, const struct eid *prefix, struct instant now)
{
	const struct xtr *xtr = container_of(twins, struct lan, twins)->xtr;

	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		registrar_renew(xtr->registrars[i], prefix, now);
}

static bool is_cut_off(const struct lan *lan)
{
	return !lan->xtr->identity.rlocs.count ||
	       (twins_are_all_silent(&lan->twins) && xtr_servers_are_all_silent(lan->xtr));
}

/* This returns true if what we tell the twins has changed. Twins need the standard dialect. */
static bool tell_twins(struct lan *lan, struct instant now)
{
	presence_list_t presence = {};
	bool takes_part = !lan->stopped, changed;

	FOR_EACH(server, &lan->xtr->identity.settings->servers)
		takes_part &= server->dialect == DIALECT_STANDARD;
	/* After a restart the routers need a moment to show themselves again. */
	if (takes_part)
		presence = presence_describe(&lan->links, lan->pim,
					     instant_before(now, lan->inherited_until), now);
	changed = twins_set_presence(&lan->twins, &presence, now);
	ARRAY_CLEAR(&presence);
	return changed;
}

void lan_update(struct lan *lan, struct instant now)
{
	struct instant next =
		instant_before(now, lan->inherited_until) ? lan->inherited_until : NEVER;

	lan->is_cut_off = is_cut_off(lan);
	tell_pim(lan, now);
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		const struct instant ready_at = lan->links.by_vif[vif - 1].ready_at;

		if (instant_before(now, ready_at))
			next = instant_earlier(next, ready_at);
	}
	tell_twins(lan, now);
	decide(lan, now);
	pim_review(lan->pim);
	timer_start(&lan->pim->world->schedule, &lan->timer, lan->stopped ? NEVER : next);
}

void lan_poll(struct lan *lan, struct instant now)
{
	if (tell_twins(lan, now) || lan->is_cut_off != is_cut_off(lan) || pim_is_out_of_date(lan))
		lan_update(lan, now);
}

void lan_inherit(struct lan *lan, uint32_t vif, const bool deferred[2], struct instant now)
{
	for (size_t i = 0; i < LENGTH_OF(lan->inherited); i++)
		lan->inherited[i] |= deferred[i] ? vif_bit(vif) : 0;
	lan->inherited_until = instant_add(now, INHERITED_TIME);
	lan_update(lan, now);
}

void lan_announce_restart(struct lan *lan, struct instant now)
{
	twins_announce_restart(&lan->twins);
	pim_announce_restart(lan->pim, TWIN_RESTART_TIME, now);
	if (lan->lease)
		lan->ops->forward_for(lan, MAX(lan->lease, earliest_takeover(TWIN_RESTART_TIME)),
				      now);
}

void lan_stop(struct lan *lan, struct instant now)
{
	if (twins_exist(&lan->twins))
		lan->ops->forward_for(lan, 0, LONG_AGO);
	lan->stopped = true;
	lan_update(lan, now);
}

static void on_timer(struct timer *timer, struct instant now)
{
	lan_update(container_of(timer, struct lan, timer), now);
}

static void receive_heartbeat(struct twin_hooks *hooks, const struct message *message,
			      const struct address *sender, struct instant now)
{
	twins_receive(&container_of(hooks, struct lan, twin_hooks)->twins, message, sender, now);
}

static void look_again(struct twin_hooks *hooks, struct instant now)
{
	twins_look_again(&container_of(hooks, struct lan, twin_hooks)->twins, now);
}

static address_list_t rlocs_behind(struct twin_hooks *hooks, const struct eid *prefix)
{
	return twins_rlocs_behind(&container_of(hooks, struct lan, twin_hooks)->twins, prefix);
}

static struct lan *lan_of(struct election_hooks *hooks)
{
	return container_of(hooks, struct lan, election_hooks);
}

static void on_dr_changed(struct election_hooks *hooks, struct instant now)
{
	decide(lan_of(hooks), now);
}

static bool is_twin(struct election_hooks *hooks, uint32_t instance, const struct address *address)
{
	return twins_have_address(&lan_of(hooks)->twins, instance, address);
}

static bool has_yielded(struct election_hooks *hooks, const struct sg *sg)
{
	return twins_have_yielded_source(&lan_of(hooks)->twins, sg);
}

static bool twin_is_next_to_source(struct election_hooks *hooks, const struct sg *sg)
{
	const struct twins *twins = &lan_of(hooks)->twins;

	/* PIM asks this first, so a yes makes us stand by even where we are the RP. */
	return twins_are_next_to_source(twins, sg);
}

static bool twin_outranks_us(struct election_hooks *hooks, const struct sg *sg)
{
	const struct twins *twins = &lan_of(hooks)->twins;

	return twins_outrank_us(twins, sg);
}

void lan_init(struct lan *lan, struct xtr *xtr, struct pim *pim, const struct lan_ops *ops)
{
	static const struct twins_ops twins_ops = { .changed = on_twins_changed,
						    .confirmed_at = confirmed_at,
						    .renew = renew };

	*lan = (struct lan){
		.ops = ops,
		.xtr = xtr,
		.pim = pim,
		.twin_hooks = { .receive_heartbeat = receive_heartbeat,
				.look_again = look_again,
				.rlocs_behind = rlocs_behind },
		.election_hooks = { .dr_changed = on_dr_changed,
				    .is_twin = is_twin,
				    .has_yielded = has_yielded,
				    .twin_is_next_to_source = twin_is_next_to_source,
				    .twin_outranks_us = twin_outranks_us },
		.timer.fire = on_timer,
	};
	twins_init(&lan->twins, &xtr->resolver, &twins_ops);
	xtr->twins = &lan->twin_hooks;
	pim->election = &lan->election_hooks;
}

void lan_clear(struct lan *lan, struct instant now)
{
	lan_stop(lan, now);
	lan->xtr->twins = NULL;
	ARRAY_CLEAR(&lan->links.addresses);
}
