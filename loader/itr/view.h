/* A view is what one Map-Server says of one stream. The stream's list is the union of its views. */
#pragma once

#include "base/rloc_set.h"
#include "xtr_common/resolver.h"

struct view_lookup {
	struct lookup lookup;
	struct cache_entry *entry;
};

/* A view that has no answer yet is all zero, except that refresh_at is NEVER. */
struct view {
	struct view_lookup *asking;
	struct rloc_set *rlocs;
	struct rloc_set *carried; /* RLOCs in use before the server's knowledge came into doubt */
	struct instant carried_until;
	struct instant refresh_at;
	struct instant expires;
	uint64_t notify_nonce;	/* A Map-Notify is news only if its nonce is higher. */
	uint64_t checked_nonce; /* the nonce of the last Map-Notify that we applied or looked up */
	uint16_t warm_up_mark;
	uint16_t tree_version;
	bool exclusive; /* The list has RTRs, so no other list may be added to it. */
	bool outdated;	/* A Map-Notify has told of a change, and our lookup has not returned. */
};

static inline bool view_has_answer(const struct view *view)
{
	return instant_before(LONG_AGO, view->expires);
}

/* This keeps the RLOCs on the list until `until`, unless the server names and then drops them. */
void view_carry(struct view *view, struct rloc_set *rlocs, struct instant until);
void view_apply(struct view *view, const struct record *record, enum dialect dialect, bool relays,
		struct rloc_sets *sets, const struct identity *identity, struct instant now);

/*
 * This returns true if the record is to be set aside for now, because its server has lost what it
 * knew of our RTRs.
 */
bool view_doubts(struct view *view, const struct record *record, struct instant now);
/* This drops the carried RLOCs when their time is up. */
void view_age(struct view *view, struct instant now);

void view_stop_asking(struct view *view);
void view_clear(struct view *view);
