#include "overlay_pim/overlay_pim.h"

static struct overlay *owner_of(struct signaling *signaling)
{
	return OWNER_OF(signaling, struct overlay, signaling);
}

static bool covers(struct signaling *signaling, const struct channel *channel)
{
	return address_is_routable_group(&channel->group) &&
	       joiner_covers(owner_of(signaling), channel);
}

static void want(struct signaling *signaling, const struct channel *channel, bool wanted,
		 struct instant now)
{
	joiner_want(owner_of(signaling), channel, wanted, now);
}

static const struct address *way_in(struct signaling *signaling, const struct channel *channel)
{
	const struct join *join = joiner_find(owner_of(signaling), channel);

	return join ? &join->target : NULL;
}

static void on_solicited(struct signaling *signaling, const struct eid *source, struct instant now)
{
	roots_hear_smr(owner_of(signaling), source, now);
}

static void on_reach_changed(struct signaling *signaling, const struct address *rloc,
			     struct instant now)
{
	roots_hear_probe(owner_of(signaling), rloc, now);
}

static void on_identity_changed(struct signaling *signaling, struct instant now)
{
	struct overlay *overlay = owner_of(signaling);

	if (overlay->settings->signaling == SIGNALING_PIM && overlay->pim->rps.count)
		xtr_ask_again(overlay->xtr, now);
	roots_review(overlay, now);
	oifs_review(overlay, now);
}

static void tell_of_group_uses(struct timer *timer, struct instant now)
{
	struct overlay *overlay = OWNER_OF(timer, struct overlay, group_uses_timer);

	if (overlay->group_uses_changed)
		overlay->group_uses_changed(overlay, now);
}

void overlay_init(struct overlay *overlay, struct xtr *xtr, const struct overlay_settings *settings,
		  const struct pim_settings *pim)
{
	*overlay = (struct overlay){ xtr,
				     settings,
				     pim,
				     { covers, want, way_in, on_solicited, on_reach_changed,
				       on_identity_changed },
				     .group_uses_timer.fire = tell_of_group_uses };
	outbox_init(overlay);
	xtr->forwarding.signaling = &overlay->signaling;
}

void overlay_clear(struct overlay *overlay)
{
	overlay->xtr->forwarding.signaling = NULL;
	TABLE_FOR_EACH(join, overlay->joins)
		joiner_want(overlay, &join->key, false, LONG_AGO);
	outbox_clear(overlay);
	oifs_clear(overlay);
	smrs_clear(overlay);
	timer_stop(&overlay_world(overlay)->schedule, &overlay->group_uses_timer);
}

void overlay_reconfigure(struct overlay *overlay, struct instant now)
{
	xtr_ask_again(overlay->xtr, now);
	roots_review(overlay, now);
	oifs_review(overlay, now);
	outbox_refresh(overlay, now);
}

void overlay_stop(struct overlay *overlay, struct instant now)
{
	TABLE_FOR_EACH(list, overlay->oif_lists)
		oifs_solicit(list, now);
}
