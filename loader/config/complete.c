#include "base/number.h"
#include "base/table.h"
#include "config/names.h"
#include "config/parser.h"

#include "maps/site_prefixes.h"

static bool check_titles(struct parser *parser, enum section_kind kind)
{
	struct title {
		struct text text;
		UT_hash_handle hh;
	} *titles = allocate(parser->seen[kind].count, sizeof(*titles)), *table = NULL,
	  *duplicate = NULL;

	for (uint32_t i = 0; i < parser->seen[kind].count && !duplicate; i++) {
		titles[i].text = section_title(parser->config, kind, i);
		HASH_FIND_STR(table, titles[i].text.text, duplicate);
		if (duplicate)
			config_fail(error_at(parser, kind, i, NULL), "%s is already on line %u",
				    duplicate->text.text,
				    parser->seen[kind].items[duplicate - titles].line);
		HASH_ADD_STR(table, text.text, &titles[i]);
	}
	HASH_CLEAR(hh, table);
	free(titles);
	return !*parser->error->cause;
}

static bool check_sections(struct parser *parser)
{
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++) {
		if (parser->seen[kind].count && sections[kind].role &&
		    !(sections[kind].role & parser->config->roles))
			return config_fail(error_at(parser, kind, 0, NULL),
					   "%s would have no effect: add %s to roles in [node]",
					   section_title(parser->config, kind, 0).text,
					   sections[kind].role & ROLE_XTR    ? "xtr"
					   : sections[kind].role == ROLE_RTR ? "rtr"
									     : "map-server");
		if (!check_titles(parser, kind))
			return false;
	}
	return true;
}

static bool are_all_servers(const struct config *config)
{
	uint32_t found = 0;

	FOR_EACH(server, &config->xtr.servers)
		FOR_EACH(resolver, &config->xtr.resolvers)
			found += config_same_peer(config, resolver, &server->address);
	return found == config->xtr.resolvers.count;
}

static bool use_as_resolver(struct parser *parser, uint32_t server)
{
	struct config *config = parser->config;
	const struct address *address = &config->xtr.servers.items[server].address;
	const struct host_name *name = config_name_at(config, address);

	ARRAY_APPEND(&config->xtr.resolvers, *address);
	return !name || config_add_name(config,
					&(struct named_peer){
						.name = *name,
						.kind = SECTION_NODE,
						.key = section_key(SECTION_NODE, "map-resolver"),
						.position = server },
					error_at(parser, SECTION_MAP_SERVER, server, NULL));
}

static bool check_interface(struct parser *parser, uint32_t index, uint32_t *prefix_count)
{
	const struct interface_settings *all = parser->config->datapath.interfaces.items;
	const struct interface_settings *interface = &all[index];
	struct config_error *error = error_at(parser, SECTION_INTERFACE, index, "eid-prefix");

	*prefix_count += interface->prefixes.count + interface->dynamic_sources.count;
	if (*prefix_count > SITE_PREFIXES_MAX)
		return config_fail(error, "all links together can have %d prefixes",
				   SITE_PREFIXES_MAX);
	if (interface->prefixes.count && !(interface->sides & SIDE_SITE))
		return config_fail(error,
				   "a core link has no eid-prefix; did you mean side = site?");
	if (interface->pim && !(interface->sides & SIDE_SITE))
		return config_fail(error_at(parser, SECTION_INTERFACE, index, "pim"),
				   "PIM runs only on site links; did you mean side = site?");
	if (interface->dynamic_sources.count && (interface->pim || !(interface->sides & SIDE_SITE)))
		return config_fail(error_at(parser, SECTION_INTERFACE, index, "dynamic-sources"),
				   "sources are discovered only on site links without PIM");
	if (interface->underlay_groups.count && !(interface->sides & SIDE_CORE))
		return config_fail(error_at(parser, SECTION_INTERFACE, index, "underlay-groups"),
				   "underlay groups are on core links; did you mean side = core?");
	FOR_EACH(range, &interface->dynamic_sources)
		if (prefix_list_has(&interface->prefixes, range))
			return config_fail(
				error_at(parser, SECTION_INTERFACE, index, "dynamic-sources"),
				"%s cannot be in eid-prefix too", prefix_text(range).text);
	error = error_at(parser, SECTION_INTERFACE, index, "eid-prefix");
	FOR_EACH(prefix, &interface->prefixes)
		for (const struct interface_settings *other = all; other < interface; other++)
			if (other->instance == interface->instance &&
			    prefix_list_has(&other->prefixes, prefix))
				return config_fail(error, "%s is already behind %s",
						   prefix_text(prefix).text, other->name);
	return true;
}

static bool check_rp(struct parser *parser, uint32_t index)
{
	const struct rp_settings *rp = &parser->config->pim.rps.items[index];
	bool has_link = parser->config->overlay_pim.signaling == SIGNALING_PIM;

	FOR_EACH(groups, &rp->groups)
		if (groups->address.family != rp->address.family)
			return config_fail(error_at(parser, SECTION_RP, index, "groups"),
					   "%s needs an RP of its own family",
					   prefix_text(groups).text);
	FOR_EACH(interface, &parser->config->datapath.interfaces)
		has_link |= interface->pim && interface->instance == rp->instance;
	return has_link ||
	       config_fail(
		       error_at(parser, SECTION_RP, index, NULL),
		       "%s would have no effect: set pim = yes in an [interface] of its instance",
		       section_title(parser->config, SECTION_RP, index).text);
}

static bool check_offer(struct parser *parser, enum section_kind kind, uint32_t index,
			const struct rtr_offer *offer)
{
	eid_list_t entries = rtr_offer_entries(offer, 0);
	bool ok = entries.count || config_fail(error_at(parser, kind, index, "groups"),
					       "sources and groups have no family in common");

	/* Our registrations as an RTR and as an ETR would have the same EID. */
	FOR_EACH(eid, &entries)
		if (kind == SECTION_RTR && parser->config->xtr.rtr.is_etr_too &&
		    prefix_is_host(&eid->group))
			ok = config_fail(
				error_at(parser, kind, index, "groups"),
				"an RTR that is an xTR too needs a range of groups, not %s alone",
				address_text(&eid->group.address).text);
	ARRAY_CLEAR(&entries);
	return ok;
}

static bool complete_rtr(struct parser *parser)
{
	struct config *config = parser->config;
	const prefix_list_t *underlay = &config->xtr.underlay_groups;
	bool serves_joins = config->overlay_pim.accept_from.count;

	FOR_EACH(instance, &config->xtr.instances)
		serves_joins |= instance->accept_joins_from.count != 0;
	config->datapath.is_border = config->roles & ROLE_RTR && serves_joins;
	config->xtr.rtr.is_etr_too = config->roles & ROLE_XTR || serves_joins;
	if (underlay->count && (!prefix_is_host(underlay->items) ||
				!address_is_routable_group(&underlay->items->address)))
		return config_fail(error_at(parser, SECTION_XTR, 0, "underlay-group"),
				   "underlay-group takes one routable group, such as 232.0.0.1");
	if (!(config->roles & ROLE_RTR)) {
		ARRAY_CLEAR(&config->xtr.rtr.offer.sources);
		ARRAY_CLEAR(&config->xtr.rtr.offer.groups);
		return true;
	}
	if (underlay->count)
		return config_fail(
			error_at(parser, SECTION_XTR, 0, "underlay-group"),
			"an RTR gets its streams by unicast, so it cannot have an underlay-group");
	return check_offer(parser, SECTION_RTR, 0, &config->xtr.rtr.offer);
}

static bool complete_xtr(struct parser *parser)
{
	struct config *config = parser->config;
	struct membership_settings *membership = &config->membership;
	const bool has_resolvers = config->xtr.resolvers.count;
	uint32_t sides = 0, prefix_count = 0;

	for (uint32_t i = 0; i < config->xtr.servers.count; i++) {
		if (!complete_keys(parser, SECTION_MAP_SERVER, i,
				   &config->xtr.servers.items[i].keys,
				   config->xtr.servers.items[i].dialect))
			return false;
		if (!has_resolvers && !use_as_resolver(parser, i))
			return false;
	}
	if (!complete_host(parser))
		return false;
	for (uint32_t i = 0; i < config->datapath.interfaces.count; i++) {
		if (!check_interface(parser, i, &prefix_count))
			return false;
		sides |= config->datapath.interfaces.items[i].sides;
	}
	for (uint32_t i = 0; i < config->pim.rps.count; i++)
		if (!check_rp(parser, i))
			return false;
	config->xtr.servers_resolve = are_all_servers(config);
	if (!config->xtr.servers.count)
		return config_fail(error_at(parser, SECTION_NODE, 0, "roles"),
				   "an %s needs a [map-server ADDRESS] section",
				   config->roles & ROLE_XTR ? "xtr" : "rtr");
	if (sides & SIDE_SITE && !(config->roles & ROLE_XTR))
		return config_fail(
			error_at(parser, SECTION_INTERFACE, 0, "side"),
			"an rtr alone has only links with side = core; or add xtr to roles in [node]");
	if (!(sides & SIDE_SITE) && config->roles & ROLE_XTR)
		return config_fail(
			error_at(parser, SECTION_NODE, 0, "roles"),
			"an xtr needs [host], or an [interface NAME] section with side = site");
	if (membership->query_response >= membership->query_interval)
		return config_fail(error_at(parser, SECTION_MEMBERSHIP, 0, "query-interval"),
				   "query-interval must be longer than query-response, which is %s",
				   duration_text(membership->query_response).text);
	return true;
}

/*
 * Only the key tells which site a message is from, and the site's dialect decides on replay
 * protection. So sites of different dialects must not share a key.
 */
static bool check_dialect(struct parser *parser, uint32_t index)
{
	const struct site *site = &parser->config->mapping.sites.items[index];

	FOR_EACH(other, &parser->config->mapping.sites) {
		for (uint32_t i = 0; other->dialect != site->dialect && i < site->keys.count; i++) {
			const struct auth_key *key =
				keyring_find(&other->keys, site->keys.keys[i].id);

			if (key && strcmp(key->secret, site->keys.keys[i].secret) == 0)
				return config_fail(
					error_at(parser, SECTION_SITE, index, "dialect"),
					"[site %s] has the same key and another dialect; give each its own key",
					other->name);
		}
	}
	return true;
}

static bool complete_map_server(struct parser *parser)
{
	const struct config *config = parser->config;

	for (uint32_t i = 0; i < config->mapping.sites.count; i++)
		if (!complete_keys(parser, SECTION_SITE, i, &config->mapping.sites.items[i].keys,
				   config->mapping.sites.items[i].dialect))
			return false;
	for (uint32_t i = 0; i < config->mapping.sites.count; i++)
		if (config->mapping.sites.items[i].dialect == DIALECT_LISPERS &&
		    !check_dialect(parser, i))
			return false;
	for (uint32_t i = 0; i < config->mapping.third_party_rtrs.count; i++) {
		const struct third_party_rtr *rtr = &config->mapping.third_party_rtrs.items[i];

		if (!mapping_site_named(&config->mapping, rtr->site))
			return config_fail(error_at(parser, SECTION_THIRD_PARTY_RTR, i, "site"),
					   "there is no [site %s]", rtr->site);
		if (!check_offer(parser, SECTION_THIRD_PARTY_RTR, i, &rtr->offer))
			return false;
	}
	return config->mapping.sites.count || config->ddt.roots.count ||
	       config->ddt.authorities.count || config->ddt.delegations.count ||
	       config_fail(error_at(parser, SECTION_NODE, 0, "roles"),
			   "a map-server needs a [site NAME] section, or a part in LISP-DDT");
}

bool config_complete(struct parser *parser)
{
	struct config *config = parser->config;

	config->mapping.control_mtu = config->xtr.control_mtu;
	config->xtr.max_streams = config->datapath.max_streams;
	config->xtr.max_eids = config->datapath.max_eids;
	config->xtr.unicast = config->datapath.unicast;
	config->mapping.probing = config->xtr.probing;
	config->control_socket_is_default = !*config->control_socket;
	if (config->control_socket_is_default)
		snprintf(config->control_socket, sizeof(config->control_socket),
			 "/run/lispcast/%s/control.sock", config->name);
	if (!*config->state_dir)
		snprintf(config->state_dir, sizeof(config->state_dir), "/var/lib/lispcast/%s",
			 config->name);
	if (!*config->pin_dir)
		snprintf(config->pin_dir, sizeof(config->pin_dir), "/sys/fs/bpf/lispcast/%s",
			 config->name);
	if (parser->seen[SECTION_METRICS].count && !config->metrics.listen.port)
		return config_fail(error_at(parser, SECTION_METRICS, 0, NULL),
				   "[metrics] needs listen, such as 127.0.0.1:9342");
	return check_sections(parser) && complete_rtr(parser) && complete_overlay_pim(parser) &&
	       (!(config->roles & ROLES_THAT_FORWARD) || complete_xtr(parser)) &&
	       (!(config->roles & ROLE_MAP_SERVER) || complete_map_server(parser)) &&
	       complete_federation(parser);
}
