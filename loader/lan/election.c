#include "lan/election.h"

#include "daemon/gateway.h"

/* A router answers a new neighbour's Hello within 5 seconds (RFC 7761 §4.11). */
#define INHERITED_TIME (6 * SECOND)

/* After a crash, from the last Hello or heartbeat that it may just have cut off. */
static duration_t earliest_takeover(duration_t holdtime)
{
	return holdtime / 7 * 5;
}

void site_roles_decide(struct site_roles *roles, struct instant now)
{
	const struct config *config = roles->gateway->config;
	struct xtr *xtr = &roles->gateway->xtr;

	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6 && !roles->stopped; family++) {
		vif_set_t deferring = 0, *inherited = &roles->inherited[family - FAMILY_IPV4];

		FOR_EACH_IFACE(iface, &roles->gateway->datapath.ifaces) {
			const struct pim_link *link = pim_link_of(&roles->pim, iface->vif, family);

			if (link ? !pim_is_dr(link)
				 : iface->vif && twins_have_lower_querier(&xtr->twins, iface->vif,
									  family))
				deferring |= vif_bit(iface->vif);
		}
		/* Once the other has shown itself, its going must count. */
		*inherited =
			instant_before(now, roles->inherited_until) ? *inherited & ~deferring : 0;
		xtr_set_deferring(xtr, family, deferring | *inherited, now);
	}
	roles->gateway->datapath.lease =
		twins_exist(&xtr->twins)
			? earliest_takeover(MIN(config->xtr.twin_holdtime, config->pim.holdtime))
			: 0;
}

/* IGMP and PIM would take minutes to notice. */
static void replace_twin(struct site_roles *roles, const struct address *querier_address,
			 struct instant now)
{
	for (uint32_t i = 0; i < VIFS_MAX; i++) {
		struct router *router = &roles->gateway->site_links[i]
						 .routers[querier_address->family - FAMILY_IPV4]
						 .router;

		if (timer_is_running(&router->timer) &&
		    address_equal(&router->other_querier, querier_address))
			router_start(router, &router->address, now);
	}
	pim_doubt_neighbor(&roles->pim, querier_address, now);
}

static void on_twins_changed(struct twins *twins, const struct twin *lost, struct instant now)
{
	struct site_roles *roles = &container_of(twins, struct gateway, xtr.twins)->roles;

	for (size_t i = 0; lost && i < LENGTH_OF(lost->last.standing.querier_addresses); i++)
		if (lost->last.standing.querier_addresses[i].family)
			replace_twin(roles, &lost->last.standing.querier_addresses[i], now);
	site_roles_decide(roles, now);
	pim_review(&roles->pim);
}

static bool is_cut_off(const struct xtr *xtr)
{
	return !xtr->identity.rlocs.count ||
	       (twins_are_all_silent(&xtr->twins) && xtr_servers_are_all_silent(xtr));
}

void site_roles_update(struct site_roles *roles, struct instant now)
{
	struct schedule *schedule = &roles->gateway->loop->world.schedule;
	struct instant next =
		instant_before(now, roles->inherited_until) ? roles->inherited_until : NEVER;

	roles->cut_off = is_cut_off(&roles->gateway->xtr);
	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		site_pim_follow_link(roles, vif, FAMILY_IPV4, now);
		site_pim_follow_link(roles, vif, FAMILY_IPV6, now);
		if (instant_before(now, roles->gateway->site_links[vif - 1].ready_at))
			next = instant_earlier(next, roles->gateway->site_links[vif - 1].ready_at);
	}
	site_roles_tell_twins(roles, now);
	site_roles_decide(roles, now);
	pim_review(&roles->pim);
	timer_start(schedule, &roles->timer, roles->stopped ? NEVER : next);
}

void site_roles_poll(struct site_roles *roles, struct instant now)
{
	if (site_roles_tell_twins(roles, now) || roles->cut_off != is_cut_off(&roles->gateway->xtr))
		site_roles_update(roles, now);
}

static void on_timer(struct timer *timer, struct instant now)
{
	site_roles_update(container_of(timer, struct site_roles, timer), now);
}

void site_roles_init(struct site_roles *roles, struct gateway *gateway)
{

	roles->gateway = gateway;
	roles->timer.fire = on_timer;
	gateway->xtr.twins.changed = on_twins_changed;
	site_pim_init(roles);
}

void site_roles_inherit(struct site_roles *roles, uint32_t vif, const bool deferred[2],
			struct instant now)
{
	for (size_t i = 0; i < LENGTH_OF(roles->inherited); i++)
		roles->inherited[i] |= deferred[i] ? vif_bit(vif) : 0;
	roles->inherited_until = instant_add(now, INHERITED_TIME);
	site_roles_update(roles, now);
}

void site_roles_announce_restart(struct site_roles *roles, struct instant now)
{
	struct datapath *datapath = &roles->gateway->datapath;

	twins_announce_restart(&roles->gateway->xtr.twins);
	pim_announce_restart(&roles->pim, TWIN_RESTART_TIME, now);
	if (datapath->lease)
		datapath_forward_for(
			datapath, MAX(datapath->lease, earliest_takeover(TWIN_RESTART_TIME)), now);
}

void site_roles_stop(struct site_roles *roles, struct instant now)
{
	if (twins_exist(&roles->gateway->xtr.twins))
		datapath_forward_for(&roles->gateway->datapath, 0, LONG_AGO);
	roles->stopped = true;
	site_roles_update(roles, now);
}
