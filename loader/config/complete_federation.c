/* The checks of [lisp-sec], [ddt], [authority] and [delegation]. */
#include "config/names.h"
#include "config/parser.h"

static bool shares_a_secret(const struct keyring *a, const struct keyring *b)
{
	for (uint32_t i = 0; i < a->count * b->count; i++)
		if (strcmp(a->keys[i / b->count].secret, b->keys[i % b->count].secret) == 0)
			return true;
	return false;
}

/*
 * LISP-SEC must not reuse a key that signs registrations. With that key an ETR could unwrap other
 * ITRs' one-time keys, and claim any prefix (RFC 9303 §6.5).
 */
static bool check_sec_peer(struct parser *parser, uint32_t index)
{
	struct config *config = parser->config;
	struct keyring *keys = &config->xtr.sec_peers.items[index].keys;
	bool is_reused = false;

	if (!complete_keys(parser, SECTION_LISP_SEC, index, keys, DIALECT_STANDARD))
		return false;
	FOR_EACH(server, &config->xtr.servers)
		is_reused |= shares_a_secret(keys, &server->keys);
	FOR_EACH(site, &config->mapping.sites)
		is_reused |= shares_a_secret(keys, &site->keys);
	return !is_reused ||
	       config_fail(error_at(parser, SECTION_LISP_SEC, index, "key"),
			   "LISP-SEC needs a key of its own, not one that signs registrations");
}

/* A name may come to stand for any address, so only a section of the same name is sure to apply. */
static bool has_sec_key(const struct config *config, const struct address *asked)
{
	if (asked->family)
		return sec_keys_for(&config->xtr.sec_peers, asked);
	FOR_EACH(peer, &config->xtr.sec_peers)
		if (config_same_peer(config, asked, &peer->prefix.address))
			return true;
	return false;
}

static bool check_asked(struct parser *parser, const struct address *asked)
{
	return has_sec_key(parser->config, asked) ||
	       config_fail(error_at(parser, SECTION_XTR, 0, "require-lisp-sec"),
			   "that needs a [lisp-sec %s] with a key",
			   config_peer_text(parser->config, asked).text);
}

static bool check_required(struct parser *parser)
{
	const struct xtr_settings *xtr = &parser->config->xtr;

	FOR_EACH(resolver, &xtr->resolvers)
		if (!check_asked(parser, resolver))
			return false;
	FOR_EACH(server, &xtr->servers) {
		if (server->dialect == DIALECT_LISPERS)
			return config_fail(
				error_at(parser, SECTION_XTR, 0, "require-lisp-sec"),
				"with dialect = lispers.net, lists come with no MAC at all");
		if (xtr->servers_resolve && !check_asked(parser, &server->address))
			return false;
	}
	return true;
}

static bool check_zones(struct parser *parser, enum section_kind kind, const zone_list_t *zones)
{
	FOR_EACH(zone, zones) {
		const uint32_t index = (uint32_t)(zone - zones->items);
		const char *lack = !zone->prefixes.count       ? "an eid-prefix"
				   : kind == SECTION_AUTHORITY ? NULL
				   : !zone->nodes.count ? "to, with the nodes that it goes to"
				   : parser->config->ddt.private_keys.count && !zone->keys.count
					   ? "a public-key, since we sign our referrals"
					   : NULL;

		if (lack)
			return config_fail(error_at(parser, kind, index, NULL), "%s needs %s",
					   section_title(parser->config, kind, index).text, lack);
	}
	return true;
}

static bool lies_inside(const struct zone *inner, const struct zone *outer)
{
	if (inner != outer && inner->instance == outer->instance && inner->entries & outer->entries)
		FOR_EACH(prefix, &inner->prefixes)
			if (prefix_list_covers(&outer->prefixes, prefix))
				return true;
	return false;
}

/*
 * No delegation may lie inside a delegation to a DDT node. Our referrals would be cut down around
 * the inner prefix, and that node's own referrals would then look like a loop.
 */
static bool check_nesting(struct parser *parser, const zone_list_t *zones)
{
	FOR_EACH(outer, zones)
		for (uint32_t i = 0; i < zones->count && !outer->are_map_servers; i++)
			if (lies_inside(&zones->items[i], outer))
				return config_fail(
					error_at(parser, SECTION_DELEGATION, i, "eid-prefix"),
					"that lies in [delegation %s], whose node must delegate it",
					outer->name);
	return true;
}

bool complete_federation(struct parser *parser)
{
	struct config *config = parser->config;
	const struct ddt_settings *ddt = &config->ddt;

	/*
	 * The Map-Server's settings only borrow these arrays. An xTR's own servers are its
	 * resolvers by default, but they do not become the Map-Server's resolvers.
	 */
	config->mapping.sec_peers = config->xtr.sec_peers;
	if (!config->xtr.servers_resolve && !ddt->roots.count)
		config->mapping.resolvers = config->xtr.resolvers;
	config->mapping.is_in_ddt = ddt->authorities.count;
	for (uint32_t i = 0; i < config->xtr.sec_peers.count; i++)
		if (!check_sec_peer(parser, i))
			return false;
	if (ddt->anchors.count && !ddt->roots.count)
		return config_fail(error_at(parser, SECTION_DDT, 0, "trust-anchor"),
				   "a trust-anchor is the key of a root: add root");
	if (ddt->roots.count && config->xtr.resolvers.count &&
	    !(config->roles & ROLES_THAT_FORWARD))
		return config_fail(error_at(parser, SECTION_NODE, 0, "map-resolver"),
				   "with root in [ddt], this node resolves by itself");
	return check_zones(parser, SECTION_AUTHORITY, &ddt->authorities) &&
	       check_zones(parser, SECTION_DELEGATION, &ddt->delegations) &&
	       check_nesting(parser, &ddt->delegations) &&
	       (!config->xtr.requires_sec || check_required(parser));
}
