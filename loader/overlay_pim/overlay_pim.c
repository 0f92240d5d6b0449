#include "overlay_pim/overlay_pim.h"

static struct overlay_pim *overlay_pim_of(struct signaling *signaling)
{
	return container_of(signaling, struct overlay_pim, signaling);
}

static bool covers(struct signaling *signaling, const struct sg *sg)
{
	return address_is_routable_group(&sg->group) &&
	       joiner_covers(overlay_pim_of(signaling), sg);
}

static void want(struct signaling *signaling, const struct sg *sg, bool wanted, struct instant now)
{
	joiner_want(overlay_pim_of(signaling), sg, wanted, now);
}

static const struct address *incoming_rloc(struct signaling *signaling, const struct sg *sg)
{
	const struct join *join = joiner_find(overlay_pim_of(signaling), sg);

	return join ? &join->target : NULL;
}

static void on_solicited(struct signaling *signaling, const struct eid *source, struct instant now)
{
	roots_receive_smr(overlay_pim_of(signaling), source, now);
}

static void on_reach_changed(struct signaling *signaling, const struct address *rloc,
			     struct instant now)
{
	roots_reach_changed(overlay_pim_of(signaling), rloc, now);
}

static void on_identity_changed(struct signaling *signaling, struct instant now)
{
	struct overlay_pim *overlay_pim = overlay_pim_of(signaling);

	if (overlay_pim->settings->signaling == SIGNALING_PIM && overlay_pim->pim->rps.count)
		xtr_ask_again(overlay_pim->xtr, now);
	roots_review(overlay_pim, now);
	oifs_review(overlay_pim, now);
}

static void tell_of_group_uses(struct timer *timer, struct instant now)
{
	struct overlay_pim *overlay_pim = container_of(timer, struct overlay_pim, group_uses_timer);

	if (overlay_pim->group_uses_changed)
		overlay_pim->group_uses_changed(overlay_pim, now);
}

static void review_oifs(struct timer *timer, struct instant now)
{
	oifs_review(container_of(timer, struct overlay_pim, review_timer), now);
}

static bool has_joins(struct clearances *clearances, const struct address *node)
{
	return oifs_involve(container_of(clearances, struct overlay_pim, clearances), node);
}

void overlay_pim_init(struct overlay_pim *overlay_pim, struct xtr *xtr,
		      const struct overlay_pim_settings *settings, const struct pim_settings *pim)
{
	*overlay_pim = (struct overlay_pim){
		.xtr = xtr,
		.settings = settings,
		.pim = pim,
		.signaling = { .covers = covers,
			       .want = want,
			       .incoming_rloc = incoming_rloc,
			       .solicited = on_solicited,
			       .reach_changed = on_reach_changed,
			       .identity_changed = on_identity_changed },
		.clearances = { .xtr = xtr, .changed = admission_resume, .has_joins = has_joins },
		.review_timer.fire = review_oifs,
		.group_uses_timer.fire = tell_of_group_uses
	};
	outbox_init(overlay_pim);
	xtr->forwarding.signaling = &overlay_pim->signaling;
}

void overlay_pim_clear(struct overlay_pim *overlay_pim)
{
	overlay_pim->xtr->forwarding.signaling = NULL;
	TABLE_FOR_EACH(join, overlay_pim->joins)
		joiner_want(overlay_pim, &join->key, false, LONG_AGO);
	outbox_clear(overlay_pim);
	admission_clear(overlay_pim);
	oifs_clear(overlay_pim);
	smrs_clear(overlay_pim);
	timer_stop(&overlay_pim_world(overlay_pim)->schedule, &overlay_pim->review_timer);
	timer_stop(&overlay_pim_world(overlay_pim)->schedule, &overlay_pim->group_uses_timer);
}

void overlay_pim_reconfigure(struct overlay_pim *overlay_pim, struct instant now)
{
	xtr_ask_again(overlay_pim->xtr, now);
	roots_review(overlay_pim, now);
	oifs_review(overlay_pim, now);
	outbox_refresh(overlay_pim, now);
}

void overlay_pim_stop(struct overlay_pim *overlay_pim, struct instant now)
{
	TABLE_FOR_EACH(list, overlay_pim->oif_lists)
		oifs_solicit(list, now);
}
