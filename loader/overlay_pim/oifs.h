/*
 * The root ITR keeps a list of outgoing interfaces (oifs) for each stream. The list says which ETRs
 * have joined, and where each ETR wants the stream sent (8059bis §4.1).
 */
#pragma once

#include "overlay_pim/clearances.h"
#include "xtr/xtr.h"

struct overlay_pim;

struct oif {
	struct address etr;
	struct address sender; /* the outer source of its join; no family after a restart */
	struct address target; /* an RLOC or underlay group; no family unless the ETR has joined */
	struct address upstream; /* our RLOC that the ETR has joined; no family after a restart */
	struct instant expires;
	/* This is LONG_AGO unless the ETR has pruned this source off its (*,G). */
	struct instant rpt_pruned_until;
	uint16_t holdtime;
	bool is_vouched; /* The ETR itself, or an admitted node, has asked for it in this run. */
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
	bool is_served; /* The root was ours when we last looked. */
};

enum request_kind {
	REQUEST_JOIN,
	REQUEST_PRUNE,
	REQUEST_RPT_PRUNE, /* The source is pruned off the ETR's (*,G). */
	REQUEST_RPT_JOIN,
};

/* A request is one source entry of a Join/Prune. */
struct etr_request {
	enum request_kind kind;
	struct address sender;
	struct sg sg;
	struct address root;
	struct address etr;
	struct address target;
	uint16_t holdtime;
	struct address upstream;
	bool is_vouched; /* The sender is the ETR itself, or an admitted node. */
};

/* The result is NULL if the ETR has no state for that very stream. */
const struct oif *oifs_find(const struct overlay_pim *overlay_pim, const struct sg *sg,
			    const struct address *etr);
/* This says whether the node is the ETR of any oif, or has sent one for another. */
bool oifs_involve(const struct overlay_pim *overlay_pim, const struct address *node);

void oifs_join(struct overlay_pim *overlay_pim, const struct etr_request *request,
	       struct instant now);
/* This lets an existing oif last as long as the request asks, but never shortens its life. */
void oifs_prolong(struct overlay_pim *overlay_pim, const struct etr_request *request,
		  struct instant now);
void oifs_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
		struct instant now);
void oifs_set_rpt_prune(struct overlay_pim *overlay_pim, const struct etr_request *request,
			bool pruned, struct instant now);
/* Call this after a change to our prefixes or the settings. */
void oifs_review(struct overlay_pim *overlay_pim, struct instant now);
void oifs_review_soon(struct overlay_pim *overlay_pim, struct instant now);
void oifs_solicit(const struct oif_list *list, struct instant now);
void oifs_clear(struct overlay_pim *overlay_pim);

/*
 * These four functions are in policy.c. The first says whether the root is in our site, or lies
 * beyond us as a border node.
 */
bool overlay_pim_serves(const struct overlay_pim *overlay_pim, const struct sg *sg,
			const struct address *root);
bool overlay_pim_listens_to(const struct overlay_pim *overlay_pim, uint32_t instance,
			    const struct address *node);
bool overlay_pim_allows(const struct overlay_pim *overlay_pim, uint32_t instance,
			const struct address *etr, const struct address *target);
/* A node that the configuration names for the instance is allowed, whatever the servers say. */
enum clearance_verdict overlay_pim_verdict(const struct overlay_pim *overlay_pim,
					   const struct address *node, const struct sg *sg);

/* These three functions are in admission.c. */
void admission_submit(struct overlay_pim *overlay_pim, const struct etr_request *request,
		      struct instant now);
void admission_resume(struct clearances *clearances, bool is_revoked, struct instant now);
void admission_clear(struct overlay_pim *overlay_pim);

/* These two functions are in smrs.c. */
/* Unless `is_news` is set, no SMR is sent if that ETR has just been told of the same source. */
void smrs_send(struct overlay_pim *overlay_pim, const struct address *etr, const struct eid *source,
	       bool is_news, struct instant now);
void smrs_clear(struct overlay_pim *overlay_pim);

/*
 * These two functions are in saved_oifs.c. Any change to the format needs a new STATE_VERSION. The
 * key comes from saved_stream_key().
 */
void oifs_save(struct writer *value, const struct oif_list *list);
void oifs_restore(struct overlay_pim *overlay_pim, struct reader key, struct reader value,
		  struct instant now);
