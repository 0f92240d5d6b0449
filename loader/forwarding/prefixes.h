/* The EID prefixes of our own site, each with the site link that it lies behind. */
#pragma once

#include "wire/eid.h"

enum prefix_role {
	PREFIX_OF_SOURCES,
	PREFIX_OF_OWN_RP,
	PREFIX_OF_OTHER_RP,
	PREFIX_OF_DYNAMIC_EID,
	PREFIX_OF_REAL_ADDRESS,	 /* of a transparent host, which the core routes by itself */
	PREFIX_OF_DYNAMIC_RANGE, /* a range, in which a source is ours only once we have found it */
};

struct site_prefix {
	struct eid eid;
	uint32_t vif;
	enum prefix_role role;
	uint32_t routed; /* its link has PIM, so no packet may come unless we join */
};

typedef ARRAY(struct site_prefix) site_prefix_list_t;

#define DYNAMIC_EIDS_MAX 1024

/* NULL if it is not among them. */
const struct site_prefix *site_prefixes_find(const site_prefix_list_t *prefixes,
					     const struct eid *eid);

/* Finds the longest prefix that has the source, behind that vif or, if it is 0, behind any. */
const struct site_prefix *site_prefixes_match(const site_prefix_list_t *prefixes,
					      const struct sg *sg, uint32_t vif);
