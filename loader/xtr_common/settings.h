/* What an xTR is told by its configuration. */
#pragma once

#include "base/instant.h"
#include "forwarding/settings.h"
#include "probe/settings.h"
#include "wire/auth.h"
#include "wire/sec.h"

#define MAP_SERVERS_MAX 8

struct server_settings {
	struct address address; /* no family while its name has not resolved */
	struct keyring keys;	/* The first key signs. */
	prefix_list_t sources;	/* empty if the server serves all sources */
	enum dialect dialect;
	uint32_t leaves_replies_to_us;
};

/* The S-prefix selects the servers (8378bis §4.1.2). An entry goes to each that it overlaps. */
static inline bool server_serves(const struct server_settings *server, const struct eid *eid)
{
	FOR_EACH(sources, &server->sources)
		if (prefix_covers(sources, &eid->prefix) || prefix_covers(&eid->prefix, sources))
			return true;
	return !server->sources.count;
}

/* These nodes are trusted in one instance, whatever the mapping system knows of them. */
struct instance_settings {
	uint32_t id;
	prefix_list_t accept_from;
	prefix_list_t accept_joins_from;
};

struct xtr_settings {
	ARRAY(struct instance_settings) instances;
	prefix_list_t accept_from; /* These nodes may send us data in every instance. */
	address_list_t borders;	   /* borrowed from the settings of overlay PIM */
	uint32_t accepts_registered;
	duration_t sender_refresh;
	struct rtr_settings rtr;
	struct probe_settings probing;
	prefix_list_t underlay_groups; /* at most one group */
	uint32_t prefers_etrs;
	ARRAY(struct server_settings) servers;
	address_list_t resolvers; /* An address has no family while its name has not resolved. */
	duration_t name_refresh;
	sec_peer_list_t sec_peers;
	uint32_t requires_sec;
	bool unicast;
	bool servers_resolve; /* Every Map-Resolver is one of the Map-Servers. */
	duration_t register_interval;
	duration_t keepalive_interval;
	duration_t register_retry;
	duration_t register_retry_max;
	duration_t repeat_interval;
	uint32_t register_repeats;
	duration_t request_retry;
	duration_t idle_timeout;
	duration_t eid_refresh;
	duration_t twin_holdtime;
	duration_t stop_timeout;
	duration_t reply_ttl;
	uint32_t reply_rate;
	duration_t hold_time;
	uint32_t hold_packets;
	uint32_t hold_bytes;
	uint32_t max_streams;
	uint32_t max_eids;
	uint32_t control_mtu;
};

static inline bool any_server_has_address(const struct xtr_settings *settings)
{
	FOR_EACH(server, &settings->servers)
		if (server->address.family)
			return true;
	return false;
}

/* The result is NULL if no underlay group is configured. */
static inline const struct address *underlay_group(const struct xtr_settings *settings)
{
	return settings->underlay_groups.count ? &settings->underlay_groups.items->address : NULL;
}

/* The result is NULL if the instance has no section. */
static inline const struct instance_settings *
settings_of_instance(const struct xtr_settings *settings, uint32_t id)
{
	FOR_EACH(instance, &settings->instances)
		if (instance->id == id)
			return instance;
	return NULL;
}

/* A server that has lost a registration gets it again within this time. */
static inline duration_t denial_time(const struct xtr_settings *settings)
{
	return settings->keepalive_interval + settings->register_retry_max + SECOND;
}
