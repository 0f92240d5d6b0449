/* What one Map-Server says of one stream. With several, the list is the union of their views. */
#pragma once

#include "base/rloc_set.h"
#include "xtr_common/resolver.h"

struct view_lookup {
	struct lookup lookup;
	struct cache_entry *entry;
};

/* All zero, with refresh_at NEVER, is a view with no answer. */
struct view {
	struct view_lookup *asking;
	struct rloc_set *rlocs;
	struct rloc_set *carried; /* in use before the server's knowledge came into doubt */
	struct instant carried_until;
	struct instant refresh_at;
	struct instant expires;
	uint64_t notify_nonce; /* no Map-Notify up to this one is news */
	uint16_t warm_up_mark;
	uint16_t tree_version;
	bool exclusive; /* it has RTRs, so no other list may be added to it */
};

static inline bool view_has_answer(const struct view *view)
{
	return instant_before(LONG_AGO, view->expires);
}

/* Keeps RLOCs on the list for so long, unless the server names them and then drops them. */
void view_carry(struct view *view, struct rloc_set *rlocs, struct instant until);
void view_apply(struct view *view, const struct record *record, enum dialect dialect, bool relays,
		struct rloc_sets *sets, const struct identity *identity, struct instant now);

/* True if the record is to be set aside for now: its server has lost what it knew of our RTRs. */
bool view_doubts(struct view *view, const struct record *record, struct instant now);
/* Lets carried RLOCs go when their time is up. */
void view_age(struct view *view, struct instant now);

void view_stop_asking(struct view *view);
void view_clear(struct view *view);
