/* The settings of LISP-DDT. */
#pragma once

#include "base/instant.h"
#include "wire/rsa.h"

enum zone_entries {
	ZONE_UNICAST = 1 << 0,
	ZONE_MULTICAST = 1 << 1,
};

/* A zone is a set of prefixes that we are authoritative for, or that we delegate. */
struct zone {
	char name[64];
	prefix_list_t prefixes;
	uint32_t instance;
	uint32_t entries;
	address_list_t nodes; /* an authority's peers, or the nodes that we delegate to */
	uint32_t are_map_servers;
	key_file_list_t keys;
};

typedef ARRAY(struct zone) zone_list_t;

struct ddt_settings {
	zone_list_t authorities;
	zone_list_t delegations;
	key_file_list_t private_keys; /* at most one */
	duration_t referral_ttl;
	uint32_t denial_rate;

	address_list_t roots;
	key_file_list_t anchors;
	duration_t retry;
	uint32_t max_pending;
	uint32_t max_referrals;
};
