/*
 * A clearance is what our Map-Servers have said about one ETR's joins, for a range of groups in one
 * instance. It is asked for again while the ETR has joins, and silence does not end it.
 */
#pragma once

#include "xtr/xtr.h"
#include "xtr_common/inquiry.h"

#define CLEARANCES_MAX 16384

/* If servers disagree, the later verdict wins. */
enum clearance_verdict {
	CLEARANCE_PENDING,
	CLEARANCE_UNANSWERED,
	CLEARANCE_CANNOT_TELL, /* The server does not know the question. */
	CLEARANCE_UNKNOWN_NODE,
	CLEARANCE_FORBIDDEN, /* The node is another tenant's, or may not join the group. */
	CLEARANCE_ALLOWED,
};

struct clearance {
	struct joiner *joiner;
	LIST_ENTRY(clearance) link;
	struct prefix groups;
	struct address wanted; /* the group that we ask about */
	enum clearance_verdict verdict;
	struct inquiry *inquiry;
	/* These three sum up the answers to `inquiry`. */
	enum clearance_verdict best;
	struct prefix best_groups;
	bool voucher_has_answered;
	struct address voucher;	    /* the Map-Server that has allowed the node last */
	struct rate_limit *charged; /* the bucket of the sender that made us ask */
	struct timer timer;
	struct instant doubted_since;
};

struct joiner {
	struct joiner_key {
		uint32_t instance;
		struct address address;
	} key;
	UT_hash_handle hh;
	struct clearances *home;
	LIST_HEAD(, clearance) clearances;
};

struct clearances {
	struct xtr *xtr;
	/* A verdict has come or changed. With `is_revoked`, joins that exist may have lost their
	 * right. */
	void (*changed)(struct clearances *clearances, bool is_revoked, struct instant now);
	/* A clearance is kept only for a node that has joins. */
	bool (*has_joins)(struct clearances *clearances, const struct address *node);
	struct joiner *joiners;
	uint32_t count;
	struct rate_limit lookups;
	struct rate_limit lookups_by_sender[256];
	bool has_warned;
};

void clearances_clear(struct clearances *clearances);

/* In instance 0, accept-from admits every node that no other tenant has registered. */
static inline bool verdict_admits(enum clearance_verdict verdict, uint32_t instance)
{
	return verdict == CLEARANCE_ALLOWED || verdict == CLEARANCE_CANNOT_TELL ||
	       (!instance && verdict != CLEARANCE_PENDING && verdict != CLEARANCE_FORBIDDEN);
}

/* The result is CLEARANCE_PENDING if we have no verdict. This asks nobody. */
enum clearance_verdict clearances_peek(const struct clearances *clearances,
				       const struct address *node, const struct sg *sg);

/* This asks for a verdict that we lack, at the sender's cost. It is false if there is no room. */
bool clearances_ask(struct clearances *clearances, const struct address *node, const struct sg *sg,
		    const struct address *sender, struct instant now);
