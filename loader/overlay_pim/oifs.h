/*
 * The root ITR's side: for each stream,
 * which ETRs have joined and where each wants it (8059bis §4.1).
 */
#pragma once

#include "xtr/xtr.h"

struct overlay_pim;

struct oif {
	struct address etr;
	struct address target; /* an RLOC or an underlay group; no family while it has not joined */
	struct address upstream; /* our RLOC that it has joined; no family after a restart */
	struct instant expires;
	struct instant rpt_pruned_until; /* LONG_AGO unless it has left this source of its (*,G) */
	uint16_t holdtime;
};

struct oif_list {
	struct sg key;
	UT_hash_handle hh;
	struct overlay_pim *overlay_pim;
	struct timer timer;
	struct address root; /* the source, or the RP */
	ARRAY(struct oif) oifs;
	uint32_t copies;
	bool has_changed;
	bool is_served; /* its root was ours when we last looked */
};

/* One source of a Join/Prune that counts. */
struct etr_request {
	struct sg sg;
	struct address root;
	struct address etr;
	struct address target;
	uint16_t holdtime;
	struct address upstream;
};

void oifs_join(struct overlay_pim *overlay_pim, const struct etr_request *request,
	       struct instant now);
void oifs_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
		struct instant now);
void oifs_set_rpt_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
			bool pruned, struct instant now);
/* After a change to our prefixes or the settings. */
void oifs_review(struct overlay_pim *overlay_pim, struct instant now);
void oifs_solicit(const struct oif_list *list, struct instant now);
void oifs_clear(struct overlay_pim *overlay_pim);

/* In policy.c. Whether the request's root is in our site, or beyond us as a border node. */
bool overlay_pim_serves(const struct overlay_pim *overlay_pim, const struct sg *sg,
			const struct address *root);
bool overlay_pim_allows(const struct overlay_pim *overlay_pim, const struct address *etr,
			const struct address *target);

/* In smrs.c. */
/* Unless it `is_news`, it is left out while that ETR has just been told the same. */
void smrs_send(struct overlay_pim *overlay_pim, const struct address *etr, const struct eid *source,
	       bool is_news, struct instant now);
void smrs_clear(struct overlay_pim *overlay_pim);

/* In saved_oifs.c. Any change needs a new STATE_VERSION. The key is saved_stream_key()'s. */
void oifs_save(struct writer *value, const struct oif_list *list);
void oifs_restore(struct overlay_pim *overlay_pim, struct reader key, struct reader value,
		  struct instant now);
