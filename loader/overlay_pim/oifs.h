/*
 * The root ITR's side: for each channel,
 * which ETRs have joined and where each wants it (8059bis §4.1).
 */
#pragma once

#include "xtr/xtr.h"

struct overlay;

struct oif {
	struct address etr;
	struct address target; /* an RLOC or an underlay group; no family while it has not joined */
	struct address upstream; /* our RLOC that it has joined; no family after a restart */
	struct instant expires;
	struct instant rpt_pruned_until; /* LONG_AGO unless it has left this source of its (*,G) */
	uint16_t holdtime;
};

struct oif_list {
	struct channel key;
	UT_hash_handle hh;
	struct overlay *overlay;
	struct timer timer;
	struct address root; /* the source, or the RP */
	ARRAY(struct oif) oifs;
	uint32_t copies;
	bool has_changed;
	bool is_served; /* its root was ours when we last looked */
};

/* One source of a Join/Prune that counts. */
struct etr_request {
	struct channel channel;
	struct address root;
	struct address etr;
	struct address target;
	uint16_t holdtime;
	struct address upstream;
};

void oifs_join(struct overlay *overlay, const struct etr_request *request, struct instant now);
void oifs_prune(struct overlay *overlay, const struct etr_request *request, struct instant now);
void oifs_set_rpt_prune(struct overlay *overlay, const struct etr_request *request, bool pruned,
			struct instant now);
/* After a change to our prefixes or the settings. */
void oifs_review(struct overlay *overlay, struct instant now);
void oifs_solicit(const struct oif_list *list, struct instant now);
void oifs_clear(struct overlay *overlay);

/* In hearing.c. Whether the request's root is in our site, or beyond us as a border node. */
bool hearing_serves(const struct overlay *overlay, const struct channel *channel,
		    const struct address *root);
bool hearing_allows(const struct overlay *overlay, const struct address *etr,
		    const struct address *target);

/* In smrs.c. */
/* Unless it `is_news`, it is left out while that ETR has just been told the same. */
void smrs_send(struct overlay *overlay, const struct address *etr, const struct eid *source,
	       bool is_news, struct instant now);
void smrs_clear(struct overlay *overlay);

/* In saved_oifs.c. Any change needs a new STATE_VERSION. The key is saved_stream_key()'s. */
void oifs_save(struct writer *value, const struct oif_list *list);
void oifs_restore(struct overlay *overlay, struct reader key, struct reader value,
		  struct instant now);
