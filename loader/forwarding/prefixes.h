/* The EID prefixes of our own site, each with the site link that it lies behind. */
#pragma once

#include "wire/eid.h"

enum prefix_role {
	PREFIX_OF_SOURCES,
	PREFIX_OF_OWN_RP,
	PREFIX_OF_OTHER_RP,
	PREFIX_OF_DYNAMIC_EID,
	PREFIX_OF_REAL_ADDRESS,	 /* a transparent host's address, which the core routes itself */
	PREFIX_OF_DYNAMIC_RANGE, /* a range in which a source is ours only once we find it */
};

struct site_prefix {
	struct eid eid;
	uint32_t vif;
	enum prefix_role role;
	uint32_t routed; /* Its link has PIM, so packets may not come unless we join. */
};

typedef ARRAY(struct site_prefix) site_prefix_list_t;

#define DYNAMIC_EIDS_MAX 1024

/* The result is NULL if the list does not have exactly that prefix. */
const struct site_prefix *site_prefixes_find(const site_prefix_list_t *prefixes,
					     const struct eid *eid);

/* This finds the longest prefix that has the source, behind `vif` or, if that is 0, any vif. */
const struct site_prefix *site_prefixes_match(const site_prefix_list_t *prefixes,
					      const struct sg *sg, uint32_t vif);
