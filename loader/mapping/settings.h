/* The settings of a Map-Server. */
#pragma once

#include "base/instant.h"
#include "probe/settings.h"
#include "wire/auth.h"
#include "wire/rtr_offer.h"
#include "wire/sec.h"

#define SITE_NAME_MAX 63

struct site {
	char name[SITE_NAME_MAX + 1];
	struct keyring keys;
	enum dialect dialect;
	uint32_t instance;
	prefix_list_t prefixes;
	prefix_list_t groups;
	prefix_list_t rlocs; /* empty if any RLOC is allowed */
	prefix_list_t underlay_groups;
	uint32_t may_have_rtrs;
	uint32_t max_registrations;
	uint32_t max_range_joins;
	uint32_t max_xtrs;
};

enum replication {
	REPLICATION_HEAD_END,
	REPLICATION_COMPLETE,
	REPLICATION_FILTERED,
};

/* We register such an RTR on its behalf. */
struct third_party_rtr {
	struct address address;	      /* no family while its name has not resolved */
	char site[SITE_NAME_MAX + 1]; /* the site whose key signs what we tell the RTR */
	struct rtr_offer offer;
};

struct mapping_settings {
	ARRAY(struct third_party_rtr) third_party_rtrs;
	struct probe_settings probing;
	enum replication replication;
	uint32_t fan_out;
	duration_t tree_delay;
	duration_t tree_timeout;
	uint32_t max_rtr_entries; /* pairs of an entry and an RTR */
	uint32_t max_tree_places;
	ARRAY(struct site) sites;
	duration_t registration_timeout;
	duration_t reply_ttl;
	duration_t negative_ttl;
	duration_t notify_retry;
	duration_t notify_holdoff;
	uint32_t reply_rate;
	uint32_t stranger_rate;
	uint32_t reply_bytes;
	uint32_t max_registrations;
	uint32_t max_watches;
	uint32_t max_notifications;
	uint32_t control_mtu;

	/* `resolvers` and `sec_peers` are borrowed from the xTR's settings. */
	address_list_t resolvers;
	sec_peer_list_t sec_peers;
	prefix_list_t forwarders;
	duration_t source_refresh;
	uint32_t source_rate;
	uint32_t max_waiting;
	uint32_t max_remote_sources;
	bool is_in_ddt;
};

/* An empty name stands for the first site. The result is NULL if there is no such site. */
static inline const struct site *mapping_site_named(const struct mapping_settings *settings,
						    const char *name)
{
	FOR_EACH(site, &settings->sites)
		if (!*name || strcmp(site->name, name) == 0)
			return site;
	return NULL;
}
