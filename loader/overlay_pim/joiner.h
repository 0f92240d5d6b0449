/* The receiver ETR's side: its joins, their roots, and the messages that keep them. */
#pragma once

#include "overlay_pim/settings.h"
#include "wire/pim.h"
#include "xtr/xtr.h"

#define ROOT_RLOCS_MAX 8

struct overlay_pim;

/* A root is a source or an RP that we want streams of, with the ITR by which it is reached. */
struct root {
	struct eid key;
	UT_hash_handle hh;
	struct overlay_pim *overlay_pim;
	LIST_HEAD(, join) joins;
	struct lookup lookup;
	struct timer timer;
	ARRAY(struct rloc) rlocs; /* the RLOCs that we may join */
	struct address chosen;	  /* no family if no RLOC is usable, or if the source is ours */
	struct instant denied_since;
	struct rate_limit smrs;
	bool has_answer;
	bool is_ours;
	bool is_border;
	bool may_have_forgotten; /* The root ITR may have forgotten our joins. */
};

struct group_use {
	struct group_use_key {
		struct address group;
		struct address itr; /* no family for any ITR */
	} key;
	UT_hash_handle hh;
	uint32_t joins;
	bool has_root; /* If this is false, the group is only let in, and not joined. */
};

struct join {
	struct sg key;
	UT_hash_handle hh;
	struct root *root;
	LIST_ENTRY(join) siblings;
	struct address upstream; /* no family if no ITR has been joined */
	struct address etr;	 /* our RLOC by which the root ITR knows us */
	struct address target;	 /* our RLOC, or an underlay group */
	struct group_use *use;
};

TAILQ_HEAD(announcement_queue, announcement);

struct outbox {
	struct announcement *announcements;
	struct announcement_queue due;
	struct timer send_timer;
	struct timer refresh_timer;
};

bool joiner_covers(const struct overlay_pim *overlay_pim, const struct sg *sg);
void joiner_want(struct overlay_pim *overlay_pim, const struct sg *sg, bool wanted,
		 struct instant now);
/* This returns the join that brings a stream, which is its own or its group's, or else NULL. */
const struct join *joiner_find(const struct overlay_pim *overlay_pim, const struct sg *sg);
/*
 * This brings a join in line with its root and the settings. With `again`, the join is sent even if
 * it has not changed.
 */
void joiner_follow(struct join *join, bool again, struct instant now);

struct root *roots_obtain(struct overlay_pim *overlay_pim, const struct eid *eid,
			  struct instant now);
/* Call this once the root has no join left. */
void roots_discard(struct root *root);
/* Call this after a change to our own prefixes, RLOCs or settings. */
void roots_review(struct overlay_pim *overlay_pim, struct instant now);
void roots_receive_smr(struct overlay_pim *overlay_pim, const struct eid *source,
		       struct instant now);
void roots_reach_changed(struct overlay_pim *overlay_pim, const struct address *rloc,
			 struct instant now);

void outbox_init(struct overlay_pim *overlay_pim);
void outbox_clear(struct overlay_pim *overlay_pim);
/* This sends the join or prune upstream a few times. A join is also repeated at every interval. */
void outbox_announce(const struct join *join, bool joining, struct instant now);
void outbox_refresh(struct overlay_pim *overlay_pim, struct instant now);
