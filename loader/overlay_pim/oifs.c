#include "overlay_pim/overlay_pim.h"

/* An ETR is known by the source address of its PIM packets (8059bis §4.3). */
struct known_etr {
	struct address key;
	UT_hash_handle hh;
	uint32_t oifs;
	uint32_t unvouched_oifs;
	uint32_t others;	   /* the ETRs that this node has introduced */
	struct known_etr *sponsor; /* the node that has introduced this one, or NULL */
};

static struct known_etr *obtain_etr(struct overlay_pim *overlay_pim, const struct address *address)
{
	struct known_etr *etr = TABLE_FIND(overlay_pim->etrs, address);

	if (!etr) {
		etr = NEW(struct known_etr);
		etr->key = *address;
		TABLE_ADD(overlay_pim->etrs, etr);
	}
	return etr;
}

static void discard_if_unused(struct overlay_pim *overlay_pim, struct known_etr *etr)
{
	while (etr && !etr->oifs && !etr->others) {
		struct known_etr *sponsor = etr->sponsor;

		TABLE_REMOVE(overlay_pim->etrs, etr);
		free(etr);
		if (sponsor)
			sponsor->others--;
		etr = sponsor;
	}
}

bool oifs_involve(const struct overlay_pim *overlay_pim, const struct address *node)
{
	return TABLE_FIND(overlay_pim->etrs, node);
}

static void touch(struct oif_list *list)
{
	list->has_changed = true;
	timer_hasten(&overlay_pim_world(list->overlay_pim)->schedule, &list->timer, LONG_AGO);
}

static struct oif *find(const struct oif_list *list, const struct address *etr)
{
	if (list)
		FOR_EACH(oif, &list->oifs)
			if (address_equal(&oif->etr, etr))
				return oif;
	return NULL;
}

const struct oif *oifs_find(const struct overlay_pim *overlay_pim, const struct sg *sg,
			    const struct address *etr)
{
	return find(TABLE_FIND(overlay_pim->oif_lists, sg), etr);
}

static uint32_t users_of(const struct oif_list *list, const struct address *target)
{
	uint32_t users = 0;

	FOR_EACH(oif, &list->oifs)
		users += address_equal(&oif->target, target);
	return users;
}

static void set_target(struct oif_list *list, struct oif *oif, const struct address *target)
{
	if (address_equal(&oif->target, target))
		return;
	list->copies -= oif->target.family && users_of(list, &oif->target) == 1;
	list->copies += target->family && !users_of(list, target);
	oif->target = *target;
	touch(list);
}

static void set_vouched(struct overlay_pim *overlay_pim, struct oif *oif, bool is_vouched)
{
	const uint32_t change = (uint32_t)oif->is_vouched - is_vouched;

	obtain_etr(overlay_pim, &oif->etr)->unvouched_oifs += change;
	overlay_pim->unvouched_oifs += change;
	oif->is_vouched = is_vouched;
}

static void remove_oif(struct oif_list *list, struct oif *oif)
{
	struct overlay_pim *overlay_pim = list->overlay_pim;
	struct known_etr *etr = TABLE_FIND(overlay_pim->etrs, &oif->etr);

	set_vouched(overlay_pim, oif, true);
	if (etr)
		etr->oifs--;
	discard_if_unused(overlay_pim, etr);
	overlay_pim->oif_count--;
	ARRAY_REMOVE(&list->oifs, oif - list->oifs.items);
}

static void discard(struct oif_list *list)
{
	while (list->oifs.count)
		remove_oif(list, &list->oifs.items[list->oifs.count - 1]);
	timer_stop(&overlay_pim_world(list->overlay_pim)->schedule, &list->timer);
	TABLE_REMOVE(list->overlay_pim->oif_lists, list);
	ARRAY_CLEAR(&list->oifs);
	free(list);
}

/* This returns the list of the group's next source after *cursor, which starts as NULL. */
static struct oif_list *next_source_list(const struct oif_list *group,
					 const struct forwarding_entry **cursor)
{
	const struct forwarding_entry *head =
		TABLE_FIND(group->overlay_pim->xtr->forwarding.entries, &group->key);
	struct oif_list *list = NULL;

	while (head && !list &&
	       (*cursor = *cursor ? LIST_NEXT(*cursor, siblings) : LIST_FIRST(&head->sources)))
		list = TABLE_FIND(group->overlay_pim->oif_lists, &(*cursor)->key);
	return list;
}

/*
 * An ETR's join or prune of a source outranks its (*,G) join. Otherwise the ETR could get the
 * stream by two transports.
 */
static void publish(const struct oif_list *list, struct instant now)
{
	const struct sg group = sg_any_source(&list->key);
	const struct oif_list *shared = TABLE_FIND(list->overlay_pim->oif_lists, &group);
	struct xtr *xtr = list->overlay_pim->xtr;
	const struct forwarding_entry *cursor = NULL;
	address_list_t targets = {};
	struct joined joined = { .is_set = list->oifs.count,
				 .relayed = list->is_served &&
					    !forwarding_has_source(
						    &xtr->forwarding,
						    &(struct sg){ .instance = list->key.instance,
								  .source = list->root }) };

	FOR_EACH(oif, &list->oifs)
		if (oif->target.family)
			ARRAY_APPEND(&targets, oif->target);
	joined.relayed &= targets.count > 0;
	for (uint32_t i = 0; shared && joined.is_set && i < shared->oifs.count; i++)
		if (shared->oifs.items[i].target.family && !find(list, &shared->oifs.items[i].etr))
			ARRAY_APPEND(&targets, shared->oifs.items[i].target);
	joined.rlocs = rloc_set_intern(&xtr->cache.sets, targets.items, targets.count);
	log_event("pim", "%s has %u ETRs, and makes %u copies for them", sg_text(&list->key).text,
		  list->oifs.count, rloc_set_count(joined.rlocs));
	for (struct oif_list *source; list == shared && (source = next_source_list(list, &cursor));)
		touch(source);
	xtr_set_joined(xtr, &list->key, &joined, now);
	if (xtr->forwarding.journal)
		xtr->forwarding.journal->joins_changed(xtr->forwarding.journal, &list->key);
	rloc_set_release(joined.rlocs);
	ARRAY_CLEAR(&targets);
}

static void settle(struct timer *timer, struct instant now)
{
	struct oif_list *list = container_of(timer, struct oif_list, timer);
	struct instant next = NEVER;

	for (uint32_t i = list->oifs.count; i--;) {
		struct oif *oif = &list->oifs.items[i];

		if (!instant_before(now, oif->expires))
			set_target(list, oif, &(struct address){});
		if (oif->target.family || instant_before(now, oif->rpt_pruned_until)) {
			next = instant_earlier(next, oif->target.family ? oif->expires
									: oif->rpt_pruned_until);
		} else {
			remove_oif(list, oif);
			list->has_changed = true;
		}
	}
	if (list->has_changed)
		publish(list, now);
	list->has_changed = false;
	if (list->oifs.count)
		timer_start(&overlay_pim_world(list->overlay_pim)->schedule, timer, next);
	else
		discard(list);
}

static void refuse(const struct overlay_pim *overlay_pim, const struct etr_request *request,
		   const char *limit, struct instant now)
{
	world_complain(overlay_pim_world(overlay_pim), COUNTER_JOIN_LIMIT, now,
		       "ETR %s is refused for %s: raise %s in [overlay-pim]",
		       address_text(&request->etr).text, sg_text(&request->sg).text, limit);
}

static struct oif_list *obtain_list(struct overlay_pim *overlay_pim,
				    const struct etr_request *request)
{
	struct oif_list *list = TABLE_FIND(overlay_pim->oif_lists, &request->sg);

	if (!list) {
		list = NEW(struct oif_list);
		*list = (struct oif_list){ .key = request->sg,
					   .overlay_pim = overlay_pim,
					   .timer.fire = settle };
		TABLE_ADD(overlay_pim->oif_lists, list);
		touch(list);
	}
	list->root = request->root;
	list->is_served = true;
	return list;
}

/*
 * Anyone in accept-from can join in an ETR's name from an unknown address. Such joins are counted
 * apart, so that they use up neither the ETR's max-groups nor more than half of max-joins.
 */
static const char *limit_reached_by(const struct overlay_pim *overlay_pim,
				    const struct etr_request *request)
{
	const struct known_etr *etr = TABLE_FIND(overlay_pim->etrs, &request->etr);
	const uint32_t max_joins = overlay_pim->settings->max_joins;
	const bool is_restored = !request->sender.family;

	if (overlay_pim->oif_count >= max_joins ||
	    (!request->is_vouched && !is_restored &&
	     overlay_pim->unvouched_oifs >= (max_joins + 1) / 2))
		return "max-joins";
	if (etr && !is_restored &&
	    (request->is_vouched ? etr->oifs - etr->unvouched_oifs : etr->unvouched_oifs) >=
		    overlay_pim->settings->max_groups)
		return "max-groups";
	return NULL;
}

/* If a limit is reached, this counts the refusal and returns NULL. */
static struct oif *add_oif(struct oif_list *list, const struct etr_request *request,
			   struct instant now)
{
	struct overlay_pim *overlay_pim = list->overlay_pim;
	const char *limit = limit_reached_by(overlay_pim, request);
	struct oif *oif;

	if (limit) {
		refuse(overlay_pim, request, limit, now);
		return NULL;
	}
	if (!oifs_involve(overlay_pim, &request->etr) && request->sender.family &&
	    !address_equal(&request->sender, &request->etr)) {
		/* One sender must not fill a list with invented ETRs. */
		const uint32_t share = MAX(overlay_pim->settings->max_copies / 2, PATH_RLOCS_MAX);
		struct known_etr *sponsor = obtain_etr(overlay_pim, &request->sender);

		if (sponsor->others >= share) {
			world_complain(overlay_pim_world(overlay_pim), COUNTER_SHARE_EXCEEDED, now,
				       "%s sends joins in the name of more than %u other ETRs",
				       address_text(&request->sender).text, share);
			return NULL;
		}
		sponsor->others++;
		obtain_etr(overlay_pim, &request->etr)->sponsor = sponsor;
	}
	obtain_etr(overlay_pim, &request->etr)->oifs++;
	overlay_pim->oif_count++;
	ARRAY_APPEND(&list->oifs, (struct oif){ .etr = request->etr, .is_vouched = true });
	oif = &list->oifs.items[list->oifs.count - 1];
	set_vouched(overlay_pim, oif, request->is_vouched);
	touch(list);
	return oif;
}

static struct instant expiry_of(const struct etr_request *request, struct instant now)
{
	return request->holdtime == PIM_HOLD_FOREVER ? NEVER
						     : instant_add(now, request->holdtime * SECOND);
}

/* A Join(*,G) ends the (S,G,rpt) prunes that its message does not repeat (RFC 7761 §4.5.3). */
static void end_rpt_prunes(const struct oif_list *group, const struct address *etr)
{
	const struct forwarding_entry *cursor = NULL;

	for (struct oif_list *source; (source = next_source_list(group, &cursor));) {
		struct oif *oif = find(source, etr);

		if (oif && instant_before(LONG_AGO, oif->rpt_pruned_until)) {
			oif->rpt_pruned_until = LONG_AGO;
			timer_hasten(&overlay_pim_world(group->overlay_pim)->schedule,
				     &source->timer, LONG_AGO);
		}
	}
}

void oifs_join(struct overlay_pim *overlay_pim, const struct etr_request *request,
	       struct instant now)
{
	struct oif_list *list = obtain_list(overlay_pim, request);
	struct oif *oif = find(list, &request->etr);

	if (list->copies >= overlay_pim->settings->max_copies &&
	    !users_of(list, &request->target) &&
	    !(oif && oif->target.family && users_of(list, &oif->target) == 1)) {
		refuse(overlay_pim, request, "max-copies", now);
		return;
	}
	oif = oif ?: add_oif(list, request, now);
	if (!oif)
		return;
	set_target(list, oif, &request->target);
	set_vouched(overlay_pim, oif, request->is_vouched);
	oif->sender = request->sender;
	oif->upstream = request->upstream;
	oif->holdtime = request->holdtime;
	oif->expires = expiry_of(request, now);
	timer_hasten(&overlay_pim_world(overlay_pim)->schedule, &list->timer, oif->expires);
	if (sg_is_any_source(&list->key))
		end_rpt_prunes(list, &request->etr);
}

void oifs_prolong(struct overlay_pim *overlay_pim, const struct etr_request *request,
		  struct instant now)
{
	struct oif *oif = find(TABLE_FIND(overlay_pim->oif_lists, &request->sg), &request->etr);

	if (oif)
		oif->expires = instant_later(oif->expires, expiry_of(request, now));
}

/* Each ETR is tracked by itself, so a prune waits for no override. */
void oifs_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
		UNUSED struct instant now)
{
	struct oif_list *list = TABLE_FIND(overlay_pim->oif_lists, &request->sg);
	struct oif *oif = find(list, &request->etr);

	/* An ETR that turns from one of our RLOCs to another prunes the first. */
	if (oif && (!oif->upstream.family || address_equal(&oif->upstream, &request->upstream)))
		set_target(list, oif, &(struct address){});
}

void oifs_set_rpt_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
			bool pruned, struct instant now)
{
	struct oif_list *list = obtain_list(overlay_pim, request);
	struct oif *oif = find(list, &request->etr) ?: pruned ? add_oif(list, request, now) : NULL;

	if (!oif)
		return;
	oif->holdtime = request->holdtime;
	oif->rpt_pruned_until = pruned ? expiry_of(request, now) : LONG_AGO;
	timer_hasten(&overlay_pim_world(overlay_pim)->schedule, &list->timer,
		     oif->rpt_pruned_until);
}

void oifs_solicit(const struct oif_list *list, struct instant now)
{
	FOR_EACH(oif, &list->oifs)
		smrs_send(list->overlay_pim, &oif->etr,
			  &(struct eid){ .instance = list->key.instance,
					 .prefix = prefix_of_host(&list->root) },
			  true, now);
}

/* An ETR need never repeat its join, so we ask here about any that has no verdict. */
static bool is_still_allowed(const struct oif_list *list, const struct oif *oif, struct instant now)
{
	struct overlay_pim *overlay_pim = list->overlay_pim;
	const enum clearance_verdict verdict =
		overlay_pim_verdict(overlay_pim, &oif->etr, &list->key);

	if (verdict == CLEARANCE_PENDING) {
		clearances_ask(&overlay_pim->clearances, &oif->etr, &list->key, &oif->etr, now);
		oifs_review_soon(overlay_pim, now);
	}
	return overlay_pim_allows(overlay_pim, list->key.instance, &oif->etr, &oif->target) &&
	       (verdict <= CLEARANCE_UNANSWERED || verdict_admits(verdict, list->key.instance));
}

void oifs_review_soon(struct overlay_pim *overlay_pim, struct instant now)
{
	timer_hasten(&overlay_pim_world(overlay_pim)->schedule, &overlay_pim->review_timer,
		     instant_add(now, SECOND));
}

/* The joins of a source that has left stay until they are pruned, in case it comes back first. */
void oifs_review(struct overlay_pim *overlay_pim, struct instant now)
{
	TABLE_FOR_EACH(list, overlay_pim->oif_lists) {
		const struct sg root = { .instance = list->key.instance,
					 .source = list->root,
					 .group = list->key.group };
		const bool is_served = forwarding_vif_of(&overlay_pim->xtr->forwarding, &root) ||
				       forwarding_relays(&overlay_pim->xtr->forwarding, &root);

		if (list->is_served && !is_served)
			oifs_solicit(list, now);
		if (list->is_served != is_served)
			touch(list);
		list->is_served = is_served;
		FOR_EACH(oif, &list->oifs)
			if (oif->target.family && !is_still_allowed(list, oif, now))
				set_target(list, oif, &(struct address){});
	}
}

void oifs_clear(struct overlay_pim *overlay_pim)
{
	TABLE_FOR_EACH(list, overlay_pim->oif_lists)
		discard(list);
}
