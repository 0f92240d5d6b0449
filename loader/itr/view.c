#include "itr/view.h"

#include "itr/targets.h"
#include "wire/extensions.h"

/* These bound what a record's TTL can ask for. The lower bound keeps us to one request a second. */
#define LIFETIME_MIN (2 * SECOND)
#define LIFETIME_MAX (24 * HOUR)

/* lispers.net gives a TTL of a day, and tells ITRs nothing of changes to (0/0,G). */
#define LIFETIME_MAX_LISPERS MINUTE

/* This is longer than any tree-delay. */
#define DOUBT_TIME (30 * SECOND)

static void replace(struct rloc_set **set, struct rloc_set *with)
{
	rloc_set_release(*set);
	*set = with;
}

void view_carry(struct view *view, struct rloc_set *rlocs, struct instant until)
{
	if (!rlocs || view->exclusive)
		return;
	replace(&view->carried, rloc_set_union(rlocs->home, view->carried, rlocs));
	view->carried_until = instant_later(view->carried_until, until);
}

/* An exclusive view carries no RLOCs, so carried_until can serve as the deadline of the doubt. */
bool view_doubts(struct view *view, const struct record *record, struct instant now)
{
	if (!view->exclusive || !record_warm_up_mark(record) ||
	    record_warm_up_mark(record) == view->warm_up_mark)
		return false;
	if (!instant_before(LONG_AGO, view->carried_until))
		view->carried_until = instant_add(now, DOUBT_TIME);
	if (!instant_before(now, view->carried_until))
		return false;
	view->refresh_at = instant_add(now, LIFETIME_MIN);
	return true;
}

void view_apply(struct view *view, const struct record *record, enum dialect dialect, bool relays,
		struct rloc_sets *sets, const struct identity *identity, struct instant now)
{
	const duration_t lifetime =
		MIN(MAX(record_lifetime(record, dialect), LIFETIME_MIN),
		    dialect == DIALECT_LISPERS ? LIFETIME_MAX_LISPERS : LIFETIME_MAX);
	view->warm_up_mark = record_warm_up_mark(record);
	view->tree_version = record_tree_version(record);
	view->exclusive = relays || targets_are_exclusive(record);
	replace(&view->rlocs, targets_of(record, dialect, identity, relays, sets));
	replace(&view->carried,
		view->exclusive ? NULL : rloc_set_difference(sets, view->carried, view->rlocs));
	if (!view->carried)
		view->carried_until = LONG_AGO;
	view->expires = instant_add(now, lifetime);
	/* A Map-Notify does not put off the refresh: only lookups keep the server notifying us. */
	view->refresh_at =
		instant_earlier(view->refresh_at,
				instant_add(now, world_jitter(identity->world, lifetime / 10 * 9)));
}

void view_age(struct view *view, struct instant now)
{
	if (!instant_before(now, view->carried_until))
		replace(&view->carried, NULL);
}

void view_stop_asking(struct view *view)
{
	if (view->asking)
		lookup_cancel(&view->asking->lookup);
	free(view->asking);
	view->asking = NULL;
}

void view_clear(struct view *view)
{
	view_stop_asking(view);
	replace(&view->rlocs, NULL);
	replace(&view->carried, NULL);
}
