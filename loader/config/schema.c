#include "config/schema.h"

#include "wire/referral.h"

#include "maps/allowed_itrs.h"
#include "maps/host_subnets.h"
#include "maps/links.h"
#include "maps/own_rlocs.h"
#include "maps/site_prefixes.h"

/* clang-format off */
#define WORDS(...) .words = (const char *const[]){ __VA_ARGS__, NULL }
/* clang-format on */
#define SIZE_OF(field) .max = sizeof(((struct config *)0)->field)
#define AT(field) offsetof(struct config, field)

#define SITES_CONFIGURED_MAX 16384
#define COUNT_MAX 100000000
#define DAY (24 * HOUR)

static const struct key node_keys[] = {
	{ "name", VALUE_NAME, AT(name), "default", SIZE_OF(name), .effort = EFFORT_STOP },
	{ "roles", VALUE_FLAGS, AT(roles), "xtr", WORDS("xtr", "map-server", "rtr"),
	  .effort = EFFORT_RESTART },
	{ "rloc", VALUE_ADDRESSES, AT(rlocs), .max = OWN_RLOCS_MAX },
	{ "datapath", VALUE_CHOICE, AT(datapath.mode), "auto", WORDS("auto", "xdp", "tc"),
	  .effort = EFFORT_RESTART },
	{ "map-resolver", VALUE_ADDRESSES, AT(xtr.resolvers), .max = MAP_SERVERS_MAX,
	  .takes_names = true },
	{ "name-refresh", VALUE_DURATION, AT(xtr.name_refresh), "30s", SECOND / 10, DAY },
	{ "signaling", VALUE_CHOICE, AT(overlay_pim.signaling), "map-register",
	  WORDS("map-register", "pim") },
	{ "control-socket", VALUE_PATH, AT(control_socket), SIZE_OF(control_socket),
	  .effort = EFFORT_STOP },
	{ "state-dir", VALUE_PATH, AT(state_dir), SIZE_OF(state_dir), .effort = EFFORT_STOP },
	{ "pin-dir", VALUE_PATH, AT(pin_dir), SIZE_OF(pin_dir), .effort = EFFORT_STOP },
	{ "log-level", VALUE_CHOICE, AT(log_level), "info",
	  WORDS("error", "warning", "info", "debug") },
	{ "control-mtu", VALUE_NUMBER, AT(xtr.control_mtu), "auto", 576, 65535,
	  .zero_word = "auto" },
	{},
};

#define ON_LINK(field) offsetof(struct interface_settings, field)

static const struct key interface_keys[] = {
	{ "side", VALUE_FLAGS, ON_LINK(sides), "site", WORDS("site", "core") },
	{ "eid-prefix", VALUE_PREFIXES, ON_LINK(prefixes), .max = SITE_PREFIXES_MAX },
	{ "dynamic-sources", VALUE_PREFIXES, ON_LINK(dynamic_sources), .max = 16 },
	{ "underlay-groups", VALUE_GROUPS, ON_LINK(underlay_groups), .max = 16 },
	{ "instance-id", VALUE_NUMBER, ON_LINK(instance), "0", 0, INSTANCE_MAX },
	{ "pim", VALUE_CHOICE, ON_LINK(pim), "no", WORDS("no", "yes") },
	{ "dr-priority", VALUE_NUMBER, ON_LINK(dr_priority), "1", 0, UINT32_MAX },
	{ "ttl", VALUE_CHOICE, ON_LINK(ttl), "decrement", WORDS("decrement", "keep") },
	{ "xdp-burst", VALUE_NUMBER, ON_LINK(xdp_burst), "auto", 1, 65535, .zero_word = "auto" },
	{},
};

static const struct key host_keys[] = {
	{ "address", VALUE_HOSTS, AT(datapath.host.addresses), .max = HOST_ADDRESSES_MAX },
	{ "interface", VALUE_PATH, AT(datapath.host.interface), SIZE_OF(datapath.host.interface) },
	{ "link-local", VALUE_CHOICE, AT(datapath.host.link_local), "no", WORDS("no", "yes") },
	{ "link-local-rate", VALUE_NUMBER, AT(datapath.host.link_local_rate), "2000", 1, 1000000 },
	{ "routes", VALUE_PREFIXES, AT(datapath.host.routes), .max = HOST_ROUTES_MAX },
	{ "instance-id", VALUE_NUMBER, AT(datapath.host.instance), "0", 0, INSTANCE_MAX },
	{},
};

/* clang-format off */
#define SECRET_KEYS(type) \
	{ "key", VALUE_SECRET, offsetof(type, keys) }, \
	{ "key-file", VALUE_KEY_FILE, offsetof(type, keys) }, \
	{ "key-id", VALUE_KEY_IDS, offsetof(type, keys), "0", 0, 255 }
#define AUTH_KEYS(type) \
	SECRET_KEYS(type), \
	{ "auth", VALUE_CHOICE, offsetof(type, keys.algorithm), "hmac-sha256", \
	  WORDS("", "hmac-sha1", "hmac-sha256", "hmac-sha256-hkdf") }, \
	{ "dialect", VALUE_CHOICE, offsetof(type, dialect), "standard", \
	  WORDS("standard", "lispers.net") }
/* clang-format on */

static const struct key server_keys[] = {
	AUTH_KEYS(struct server_settings),
	{ "sources", VALUE_PREFIXES, offsetof(struct server_settings, sources), .max = 1024 },
	{ "map-replies", VALUE_CHOICE, offsetof(struct server_settings, leaves_replies_to_us),
	  "proxy", WORDS("proxy", "own") },
	{},
};

static const struct key membership_keys[] = {
	{ "igmp-version", VALUE_NUMBER, AT(membership.igmp_version), "3", 1, 3 },
	{ "mld-version", VALUE_NUMBER, AT(membership.mld_version), "2", 1, 2 },
	{ "robustness", VALUE_NUMBER, AT(membership.robustness), "2", 1, 7 },
	{ "query-interval", VALUE_DURATION, AT(membership.query_interval), "125s", SECOND,
	  8 * HOUR },
	{ "query-response", VALUE_DURATION, AT(membership.query_response), "10s", SECOND / 10,
	  50 * MINUTE },
	{ "startup-response", VALUE_DURATION, AT(membership.startup_response), "1s", SECOND / 10,
	  50 * MINUTE },
	{ "last-member-interval", VALUE_DURATION, AT(membership.last_member_interval), "1s",
	  SECOND / 10, 25 * SECOND },
	{ "max-groups", VALUE_NUMBER, AT(membership.max_groups), "65536", 1, COUNT_MAX },
	{ "max-sources", VALUE_NUMBER, AT(membership.max_sources), "65536", 1, COUNT_MAX },
	{ "fast-leave", VALUE_CHOICE, AT(membership.fast_leave), "yes", WORDS("no", "yes") },
	{ "max-claims", VALUE_NUMBER, AT(membership.max_claims), "262144", 1, COUNT_MAX },
	{},
};

static const struct key pim_keys[] = {
	{ "holdtime", VALUE_DURATION, AT(pim.holdtime), "105s", 3 * SECOND, 18 * HOUR },
	{ "join-interval", VALUE_DURATION, AT(pim.join_interval), "1min", SECOND, 5 * HOUR },
	{ "propagation-delay", VALUE_DURATION, AT(pim.propagation_delay), "500ms", MILLISECOND,
	  32 * SECOND },
	{ "override-interval", VALUE_DURATION, AT(pim.override_interval), "2500ms", MILLISECOND,
	  65 * SECOND },
	{ "assert-time", VALUE_DURATION, AT(pim.assert_time), "3min", SECOND, HOUR },
	{ "assert-preference", VALUE_NUMBER, AT(pim.assert_preference), "101", 0, INT32_MAX - 1 },
	{ "register-suppression", VALUE_DURATION, AT(pim.register_suppression), "1min", SECOND,
	  HOUR },
	{ "max-neighbors", VALUE_NUMBER, AT(pim.max_neighbors), "64", 1, 1024 },
	{ "max-groups", VALUE_NUMBER, AT(pim.max_groups), "65536", 1, COUNT_MAX },
	{ "max-sources", VALUE_NUMBER, AT(pim.max_sources), "65536", 1, COUNT_MAX },
	{},
};

static const struct key rp_keys[] = {
	{ "groups", VALUE_GROUPS, offsetof(struct rp_settings, groups), .max = 1024 },
	{ "instance-id", VALUE_NUMBER, offsetof(struct rp_settings, instance), "0", 0,
	  INSTANCE_MAX },
	{},
};

static const struct key overlay_pim_keys[] = {
	{ "groups", VALUE_GROUPS, AT(overlay_pim.groups), .max = 1024 },
	{ "transport", VALUE_CHOICE, AT(overlay_pim.by_multicast), "unicast",
	  WORDS("unicast", "multicast") },
	{ "receiver-rloc", VALUE_DESTINATION, AT(overlay_pim.receiver_rloc) },
	{ "underlay-mapping", VALUE_CHOICE, AT(overlay_pim.mapping), "many-to-one",
	  WORDS("many-to-one", "one-to-one", "range") },
	{ "underlay-range", VALUE_GROUPS, AT(overlay_pim.underlay_range), .max = 1 },
	{ "border", VALUE_ADDRESSES, AT(overlay_pim.borders), .max = OWN_RLOCS_MAX,
	  .takes_names = true },
	{ "join-interval", VALUE_DURATION, AT(overlay_pim.join_interval), "1min", SECOND / 10,
	  5 * HOUR },
	{ "accept-from", VALUE_PREFIXES, AT(overlay_pim.accept_from), .max = 1024 },
	{ "receiver-rlocs", VALUE_PREFIXES, AT(overlay_pim.receiver_rlocs), .max = 1024 },
	{ "underlay-groups", VALUE_GROUPS, AT(overlay_pim.underlay_groups), "224.0.0.0/4, ff00::/8",
	  .max = 1024 },
	{ "max-groups", VALUE_NUMBER, AT(overlay_pim.max_groups), "65536", 1, COUNT_MAX },
	{ "max-copies", VALUE_NUMBER, AT(overlay_pim.max_copies), "1024", 1, 1024 },
	{ "max-underlay-groups", VALUE_NUMBER, AT(overlay_pim.max_underlay_groups), "512", 1,
	  4096 },
	{ "max-joins", VALUE_NUMBER, AT(overlay_pim.max_joins), "262144", 1, COUNT_MAX },
	{},
};

static const struct key instance_keys[] = {
	{ "accept-from", VALUE_PREFIXES, offsetof(struct instance_settings, accept_from),
	  .max = ALLOWED_IN_INSTANCE_MAX },
	{ "accept-joins-from", VALUE_PREFIXES,
	  offsetof(struct instance_settings, accept_joins_from), .max = 1024 },
	{},
};

static const struct key xtr_keys[] = {
	{ "accept-from", VALUE_PREFIXES, AT(xtr.accept_from), .max = ALLOWED_ITRS_MAX },
	{ "accept-registered", VALUE_CHOICE, AT(xtr.accepts_registered), "yes",
	  WORDS("no", "yes") },
	{ "sender-refresh", VALUE_DURATION, AT(xtr.sender_refresh), "1min", SECOND / 10, DAY },
	{ "outer-ttl", VALUE_NUMBER, AT(datapath.outer_ttl), "inner", 1, 255,
	  .zero_word = "inner" },
	{ "core-mtu", VALUE_NUMBER, AT(datapath.core_mtu), "auto", 576, 65535,
	  .zero_word = "auto" },
	{ "tc-priority", VALUE_NUMBER, AT(datapath.tc_priority), "1000", 1, 65535,
	  .effort = EFFORT_RESTART },
	{ "unicast", VALUE_CHOICE, AT(datapath.unicast), "yes", WORDS("no", "yes", "filtered") },
	{ "underlay-group", VALUE_GROUPS, AT(xtr.underlay_groups), .max = 1,
	  .effort = EFFORT_RESTART },
	{ "prefer", VALUE_CHOICE, AT(xtr.prefers_etrs), "rtrs", WORDS("rtrs", "etrs") },
	{ "require-lisp-sec", VALUE_CHOICE, AT(xtr.requires_sec), "no", WORDS("no", "yes") },
	{ "eid-refresh", VALUE_DURATION, AT(xtr.eid_refresh), "10s", SECOND / 10, DAY },
	{ "survival-time", VALUE_DURATION, AT(datapath.survival_time), "3min", 2 * SECOND,
	  7 * DAY },
	{ "stop-timeout", VALUE_DURATION, AT(xtr.stop_timeout), "3s", SECOND / 10, MINUTE },
	{ "path-mtu-timeout", VALUE_DURATION, AT(datapath.path_mtu_timeout), "10min", SECOND, DAY },
	{ "reply-ttl", VALUE_MINUTES, AT(xtr.reply_ttl), "5min", MINUTE, DAY },
	{ "reply-rate", VALUE_NUMBER, AT(xtr.reply_rate), "5000", 1, 1000000 },
	{ "twin-holdtime", VALUE_DURATION, AT(xtr.twin_holdtime), "3s", SECOND, HOUR },
	{ "register-interval", VALUE_DURATION, AT(xtr.register_interval), "1min", SECOND / 10,
	  HOUR },
	{ "keepalive-interval", VALUE_DURATION, AT(xtr.keepalive_interval), "3s", SECOND / 10,
	  HOUR },
	{ "register-retry", VALUE_DURATION, AT(xtr.register_retry), "1s", SECOND / 100, MINUTE },
	{ "register-retry-max", VALUE_DURATION, AT(xtr.register_retry_max), "4s", SECOND / 100,
	  MINUTE },
	{ "register-repeats", VALUE_NUMBER, AT(xtr.register_repeats), "6", 0, 16 },
	{ "repeat-interval", VALUE_DURATION, AT(xtr.repeat_interval), "100ms", SECOND / 100,
	  MINUTE },
	{ "request-retry", VALUE_DURATION, AT(xtr.request_retry), "1s", SECOND / 100, MINUTE },
	{ "idle-timeout", VALUE_DURATION, AT(xtr.idle_timeout), "10min", SECOND, 7 * DAY },
	{ "hold-time", VALUE_DURATION, AT(xtr.hold_time), "3s", SECOND / 100, MINUTE },
	{ "hold-packets", VALUE_NUMBER, AT(xtr.hold_packets), "1024", 0, COUNT_MAX },
	{ "hold-bytes", VALUE_NUMBER, AT(xtr.hold_bytes), "8388608", 0, 1 << 30 },
	{ "miss-rate", VALUE_NUMBER, AT(datapath.miss_rate), "20000", 1, 1000000 },
	{ "slow-path-rate", VALUE_NUMBER, AT(datapath.slow_path_rate), "100000", 1, 1000000 },
	{ "max-streams", VALUE_NUMBER, AT(datapath.max_streams), "131072", 1, 1 << 24,
	  .effort = EFFORT_RESTART },
	{ "max-eids", VALUE_NUMBER, AT(datapath.max_eids), "8192", 1, 1 << 24,
	  .effort = EFFORT_RESTART },
	{ "max-lists", VALUE_NUMBER, AT(datapath.max_lists), "32768", 2, 1 << 24,
	  .effort = EFFORT_RESTART },
	{ "max-copies", VALUE_NUMBER, AT(datapath.max_copies), "262144", 4096, 1 << 27,
	  .effort = EFFORT_RESTART },
	{ "max-rlocs", VALUE_NUMBER, AT(datapath.max_rlocs), "4096", 1, 32000,
	  .effort = EFFORT_RESTART },
	{},
};

/* clang-format off */
#define OFFER_KEYS(base, needed) \
	{ "level", VALUE_NUMBER, (base) + offsetof(struct rtr_offer, level), "0", 0, 127, .effort = (needed) }, \
	{ "priority", VALUE_NUMBER, (base) + offsetof(struct rtr_offer, priority), "1", 0, 254, .effort = (needed) }, \
	{ "sources", VALUE_PREFIXES, (base) + offsetof(struct rtr_offer, sources), "0.0.0.0/0, ::/0", \
	  .max = OFFER_PREFIXES_MAX, .effort = (needed) }, \
	{ "groups", VALUE_GROUPS, (base) + offsetof(struct rtr_offer, groups), "224.0.0.0/4, ff00::/8", \
	  .max = OFFER_PREFIXES_MAX, .effort = (needed) }
/* clang-format on */

static const struct key rtr_keys[] = {
	OFFER_KEYS(AT(xtr.rtr.offer), EFFORT_RESTART),
	{ "instance-id", VALUE_NUMBER, AT(xtr.rtr.instance), "0", 0, INSTANCE_MAX,
	  .effort = EFFORT_RESTART },
	{ "overlap-time", VALUE_DURATION, AT(xtr.rtr.overlap_time), "10s", SECOND, 5 * MINUTE },
	{ "register", VALUE_CHOICE, AT(xtr.rtr.registers), "yes", WORDS("no", "yes"),
	  .effort = EFFORT_RESTART },
	{},
};

static const struct key third_party_keys[] = {
	OFFER_KEYS(offsetof(struct third_party_rtr, offer), EFFORT_RELOAD),
	{ "site", VALUE_PATH, offsetof(struct third_party_rtr, site), .max = SITE_NAME_MAX + 1 },
	{},
};

static const struct key probing_keys[] = {
	{ "interval", VALUE_DURATION, AT(xtr.probing.interval), "700ms", SECOND / 100, MINUTE },
	{ "idle-interval", VALUE_DURATION, AT(xtr.probing.idle_interval), "10s", SECOND / 10, DAY },
	{ "idle-rate", VALUE_NUMBER, AT(xtr.probing.idle_rate), "5", 1, 1000000 },
	{ "misses", VALUE_NUMBER, AT(xtr.probing.misses), "3", 1, 100 },
	{ "hold-down", VALUE_DURATION, AT(xtr.probing.hold_down), "5s", SECOND / 100, HOUR },
	{},
};

static const struct key site_keys[] = {
	AUTH_KEYS(struct site),
	{ "instance-id", VALUE_NUMBER, offsetof(struct site, instance), "0", 0, INSTANCE_MAX },
	{ "eid-prefix", VALUE_PREFIXES, offsetof(struct site, prefixes), .max = 65536 },
	{ "rlocs", VALUE_PREFIXES, offsetof(struct site, rlocs), .max = 65536 },
	{ "max-registrations", VALUE_NUMBER, offsetof(struct site, max_registrations), "1500000", 1,
	  COUNT_MAX },
	{ "max-range-joins", VALUE_NUMBER, offsetof(struct site, max_range_joins), "256", 0,
	  COUNT_MAX },
	{ "underlay-groups", VALUE_GROUPS, offsetof(struct site, underlay_groups), .max = 1024 },
	{ "rtrs", VALUE_CHOICE, offsetof(struct site, may_have_rtrs), "yes", WORDS("no", "yes") },
	{ "max-xtrs", VALUE_NUMBER, offsetof(struct site, max_xtrs), "65536", 1, COUNT_MAX },
	{ "groups", VALUE_GROUPS, offsetof(struct site, groups), "224.0.0.0/4, ff00::/8",
	  .max = 65536 },
	{},
};

static const struct key mapping_keys[] = {
	{ "replication", VALUE_CHOICE, AT(mapping.replication), "filtered",
	  WORDS("head-end", "complete", "filtered") },
	{ "fan-out", VALUE_NUMBER, AT(mapping.fan_out), "128", 1, 1024 },
	{ "tree-delay", VALUE_DURATION, AT(mapping.tree_delay), "10s", 0, 20 * SECOND },
	{ "tree-timeout", VALUE_DURATION, AT(mapping.tree_timeout), "4s", SECOND, MINUTE },
	{ "max-rtr-entries", VALUE_NUMBER, AT(mapping.max_rtr_entries), "16384", 1, 100000 },
	{ "max-tree-places", VALUE_NUMBER, AT(mapping.max_tree_places), "4000000", 1, COUNT_MAX },
	{ "registration-timeout", VALUE_DURATION, AT(mapping.registration_timeout), "3min",
	  SECOND / 10, DAY },
	{ "reply-ttl", VALUE_MINUTES, AT(mapping.reply_ttl), "5min", MINUTE, DAY },
	{ "negative-ttl", VALUE_MINUTES, AT(mapping.negative_ttl), "1min", MINUTE, DAY },
	{ "notify-retry", VALUE_DURATION, AT(mapping.notify_retry), "500ms", SECOND / 100, MINUTE },
	{ "notify-holdoff", VALUE_DURATION, AT(mapping.notify_holdoff), "2ms", MILLISECOND,
	  SECOND },
	{ "reply-rate", VALUE_NUMBER, AT(mapping.reply_rate), "20000", 1, 1000000 },
	{ "stranger-rate", VALUE_NUMBER, AT(mapping.stranger_rate), "500", 1, 1000000 },
	{ "max-registrations", VALUE_NUMBER, AT(mapping.max_registrations), "2000000", 1,
	  COUNT_MAX },
	{ "reply-bytes", VALUE_NUMBER, AT(mapping.reply_bytes), "4000000", 1000, 1 << 30 },
	{ "max-watches", VALUE_NUMBER, AT(mapping.max_watches), "500000", 1, COUNT_MAX },
	{ "max-notifications", VALUE_NUMBER, AT(mapping.max_notifications), "4000000", 1,
	  COUNT_MAX },
	{ "forwarders", VALUE_PREFIXES, AT(mapping.forwarders), .max = 1024 },
	{ "source-refresh", VALUE_DURATION, AT(mapping.source_refresh), "5s", SECOND / 10, DAY },
	{ "source-rate", VALUE_NUMBER, AT(mapping.source_rate), "1000", 1, 1000000 },
	{ "max-waiting", VALUE_NUMBER, AT(mapping.max_waiting), "4096", 1, 1000000 },
	{ "max-remote-sources", VALUE_NUMBER, AT(mapping.max_remote_sources), "65536", 1,
	  COUNT_MAX },
	{},
};

static const struct key ddt_keys[] = {
	{ "root", VALUE_ADDRESSES, AT(ddt.roots), .max = REFERRAL_NODES_MAX, .takes_names = true },
	{ "trust-anchor", VALUE_PUBLIC_KEYS, AT(ddt.anchors), .max = RSA_KEYS_MAX },
	{ "retry", VALUE_DURATION, AT(ddt.retry), "300ms", SECOND / 100, MINUTE },
	{ "max-pending", VALUE_NUMBER, AT(ddt.max_pending), "8192", 1, 1000000 },
	{ "max-referrals", VALUE_NUMBER, AT(ddt.max_referrals), "65536", 1, COUNT_MAX },
	{ "private-key", VALUE_PRIVATE_KEY, AT(ddt.private_keys), .max = 1 },
	{ "denial-rate", VALUE_NUMBER, AT(ddt.denial_rate), "200", 1, 1000000 },
	{ "referral-ttl", VALUE_MINUTES, AT(ddt.referral_ttl), "24h", MINUTE, DAY },
	{},
};

/* clang-format off */
#define IN_ZONE(field) offsetof(struct zone, field)
#define ZONE_KEYS \
	{ "eid-prefix", VALUE_PREFIXES, IN_ZONE(prefixes), .max = 256 }, \
	{ "instance-id", VALUE_NUMBER, IN_ZONE(instance), "0", 0, INSTANCE_MAX }, \
	{ "entries", VALUE_FLAGS, IN_ZONE(entries), "unicast, multicast", WORDS("unicast", "multicast") }
/* clang-format on */

static const struct key authority_keys[] = {
	ZONE_KEYS,
	{ "peers", VALUE_ADDRESSES, IN_ZONE(nodes), .max = REFERRAL_NODES_MAX,
	  .takes_names = true },
	{},
};

static const struct key delegation_keys[] = {
	ZONE_KEYS,
	{ "to", VALUE_ADDRESSES, IN_ZONE(nodes), .max = REFERRAL_NODES_MAX, .takes_names = true },
	{ "kind", VALUE_CHOICE, IN_ZONE(are_map_servers), "map-server",
	  WORDS("node", "map-server") },
	{ "public-key", VALUE_PUBLIC_KEYS, IN_ZONE(keys), .max = RSA_KEYS_MAX },
	{},
};

static const struct key sec_keys[] = {
	SECRET_KEYS(struct sec_peer),
	{},
};

static const struct key metrics_keys[] = {
	{ "listen", VALUE_ENDPOINT, AT(metrics.listen) },
	{ "max-groups", VALUE_NUMBER, AT(metrics.max_groups), "0", 0, 10000 },
	{},
};

const struct section sections[SECTION_COUNT] = {
	[SECTION_NODE] = { .name = "node",
			   .argument = NULL,
			   .role = 0,
			   .max_count = 1,
			   .keys = node_keys },
	/* Some places stay free for the core links that are found at run time. */
	[SECTION_INTERFACE] = { .name = "interface",
				.argument = "NAME",
				.role = ROLES_THAT_FORWARD,
				.max_count = LINKS_MAX - 16,
				.keys = interface_keys },
	[SECTION_HOST] = { .name = "host",
			   .argument = NULL,
			   .role = ROLE_XTR,
			   .max_count = 1,
			   .keys = host_keys },
	[SECTION_MAP_SERVER] = { .name = "map-server",
				 .argument = "ADDRESS",
				 .role = ROLES_THAT_FORWARD,
				 .max_count = MAP_SERVERS_MAX,
				 .keys = server_keys },
	[SECTION_MEMBERSHIP] = { .name = "membership",
				 .argument = NULL,
				 .role = ROLE_XTR,
				 .max_count = 1,
				 .keys = membership_keys },
	[SECTION_PIM] = { .name = "pim",
			  .argument = NULL,
			  .role = ROLE_XTR,
			  .max_count = 1,
			  .keys = pim_keys },
	[SECTION_RP] = { .name = "rp",
			 .argument = "ADDRESS",
			 .role = ROLES_THAT_FORWARD,
			 .max_count = RPS_MAX,
			 .keys = rp_keys },
	[SECTION_OVERLAY_PIM] = { .name = "overlay-pim",
				  .argument = NULL,
				  .role = ROLES_THAT_FORWARD,
				  .max_count = 1,
				  .keys = overlay_pim_keys },
	[SECTION_XTR] = { .name = "xtr",
			  .argument = NULL,
			  .role = ROLES_THAT_FORWARD,
			  .max_count = 1,
			  .keys = xtr_keys },
	[SECTION_INSTANCE] = { .name = "instance",
			       .argument = "ID",
			       .role = ROLES_THAT_FORWARD,
			       .max_count = LINKS_MAX,
			       .keys = instance_keys },
	[SECTION_RTR] = { .name = "rtr",
			  .argument = NULL,
			  .role = ROLE_RTR,
			  .max_count = 1,
			  .keys = rtr_keys },
	[SECTION_SITE] = { .name = "site",
			   .argument = "NAME",
			   .role = ROLE_MAP_SERVER,
			   .max_count = SITES_CONFIGURED_MAX,
			   .keys = site_keys },
	[SECTION_MAPPING] = { .name = "mapping",
			      .argument = NULL,
			      .role = ROLE_MAP_SERVER,
			      .max_count = 1,
			      .keys = mapping_keys },
	[SECTION_THIRD_PARTY_RTR] = { .name = "third-party-rtr",
				      .argument = "ADDRESS",
				      .role = ROLE_MAP_SERVER,
				      .max_count = 1024,
				      .keys = third_party_keys },
	[SECTION_DDT] = { .name = "ddt",
			  .argument = NULL,
			  .role = ROLE_MAP_SERVER,
			  .max_count = 1,
			  .keys = ddt_keys },
	[SECTION_AUTHORITY] = { .name = "authority",
				.argument = "NAME",
				.role = ROLE_MAP_SERVER,
				.max_count = 1024,
				.keys = authority_keys },
	[SECTION_DELEGATION] = { .name = "delegation",
				 .argument = "NAME",
				 .role = ROLE_MAP_SERVER,
				 .max_count = 4096,
				 .keys = delegation_keys },
	[SECTION_LISP_SEC] = { .name = "lisp-sec",
			       .argument = "PREFIX",
			       .role = 0,
			       .max_count = 4096,
			       .keys = sec_keys },
	[SECTION_PROBING] = { .name = "probing",
			      .argument = NULL,
			      .role = 0,
			      .max_count = 1,
			      .keys = probing_keys },
	[SECTION_METRICS] = { .name = "metrics",
			      .argument = NULL,
			      .role = 0,
			      .max_count = 1,
			      .keys = metrics_keys },
};

const struct key *section_key(enum section_kind kind, const char *name)
{
	for (const struct key *key = sections[kind].keys; key->name; key++)
		if (strcasecmp(name, key->name) == 0)
			return key;
	return NULL;
}
