/* The functions that add, name, print and free the sections of a configuration. */
#include "config/schema.h"

#include <bsd/string.h>

#include "base/number.h"
#include "config/names.h"

static bool add_interface(struct config *config, const char *name, struct config_error *error)
{
	struct interface_settings interface = {};

	if (strlcpy(interface.name, name, IFNAMSIZ) >= IFNAMSIZ || strpbrk(name, "/: \t"))
		return config_fail(error, "'%.60s' cannot be the name of a link", name);
	if (strcmp(name, HOST_DEVICE) == 0 || strcmp(name, HOST_FAR_END) == 0)
		return config_fail(error, "%s is ours; [host] makes and configures it", name);
	if (strncmp(name, TUNNEL_LINK, strlen(TUNNEL_LINK)) == 0 ||
	    strncmp(name, TUNNEL_FAR_END, strlen(TUNNEL_FAR_END)) == 0)
		return config_fail(error, "%s is ours; unicast = filtered makes and configures it",
				   name);
	ARRAY_APPEND(&config->datapath.interfaces, interface);
	return true;
}

static bool add_rp(struct config *config, const char *text, struct config_error *error)
{
	struct address address;

	if (!address_parse(text, &address) || !address_is_unicast(&address) ||
	    address_is_link_local(&address))
		return config_fail(
			error, "[rp] is named by a routable unicast IP address, not '%.60s'", text);
	ARRAY_APPEND(&config->pim.rps, (struct rp_settings){ .address = address });
	return true;
}

static bool add_instance(struct config *config, const char *text, struct config_error *error)
{
	uint32_t id;

	if (!number_parse(text, INSTANCE_MAX, &id))
		return config_fail(
			error, "[instance] is named by an instance ID from 0 to %u, not '%.60s'",
			INSTANCE_MAX, text);
	ARRAY_APPEND(&config->xtr.instances, (struct instance_settings){ .id = id });
	return true;
}

static bool parse_peer(enum section_kind kind, const char *text, struct prefix *prefix,
		       struct config_error *error)
{
	const bool takes_prefix = kind == SECTION_LISP_SEC;

	if (takes_prefix
		    ? prefix_parse(text, prefix)
		    : address_parse(text, &prefix->address) && address_is_unicast(&prefix->address))
		return true;
	if (strlen(text) > HOST_NAME_LENGTH_MAX)
		return config_fail(error, "a host name is at most %d bytes long",
				   HOST_NAME_LENGTH_MAX);
	return config_fail(
		error, "[%s] is named by %s or a host name, not '%.60s'", sections[kind].name,
		takes_prefix ? "an IP address, a prefix" : "a routable unicast IP address", text);
}

static bool add_peer(struct config *config, enum section_kind kind, const char *text,
		     struct config_error *error)
{
	struct named_peer peer = { .kind = kind };
	const bool is_named = host_name_parse(text, &peer.name);
	struct prefix prefix = {};

	if (!is_named && !parse_peer(kind, text, &prefix, error))
		return false;
	if (kind == SECTION_MAP_SERVER) {
		peer.section = config->xtr.servers.count;
		ARRAY_APPEND(&config->xtr.servers,
			     (struct server_settings){ .address = prefix.address });
	} else if (kind == SECTION_THIRD_PARTY_RTR) {
		peer.section = config->mapping.third_party_rtrs.count;
		ARRAY_APPEND(&config->mapping.third_party_rtrs,
			     (struct third_party_rtr){ .address = prefix.address });
	} else {
		peer.section = config->xtr.sec_peers.count;
		ARRAY_APPEND(
			&config->xtr.sec_peers,
			(struct sec_peer){ .prefix = prefix_of(&prefix.address, prefix.length) });
	}
	return !is_named || config_add_name(config, &peer, error);
}

static bool add_by_name(struct config *config, enum section_kind kind, const char *name,
			struct config_error *error)
{
	struct site site = {};
	struct zone zone = {};

	if (strlcpy(site.name, name, sizeof(site.name)) >= sizeof(site.name))
		return config_fail(error, "a %s's name is at most %d bytes long",
				   sections[kind].name, SITE_NAME_MAX);
	strlcpy(zone.name, name, sizeof(zone.name));
	if (kind == SECTION_SITE)
		ARRAY_APPEND(&config->mapping.sites, site);
	else
		ARRAY_APPEND(kind == SECTION_AUTHORITY ? &config->ddt.authorities
						       : &config->ddt.delegations,
			     zone);
	return true;
}

bool section_add(struct config *config, enum section_kind kind, const char *argument,
		 struct config_error *error)
{
	switch (kind) {
	case SECTION_INTERFACE:
		return add_interface(config, argument, error);
	case SECTION_RP:
		return add_rp(config, argument, error);
	case SECTION_INSTANCE:
		return add_instance(config, argument, error);
	case SECTION_MAP_SERVER:
	case SECTION_THIRD_PARTY_RTR:
	case SECTION_LISP_SEC:
		return add_peer(config, kind, argument, error);
	default:
		return add_by_name(config, kind, argument, error);
	}
}

static struct text sec_peer_text(const struct config *config, const struct prefix *prefix)
{
	return config_name_at(config, &prefix->address) ? config_peer_text(config, &prefix->address)
							: prefix_text(prefix);
}

static struct text argument_of(const struct config *config, enum section_kind kind, uint32_t index)
{
	switch (kind) {
	case SECTION_INTERFACE:
		return text_format("%s", config->datapath.interfaces.items[index].name);
	case SECTION_MAP_SERVER:
		return config_peer_text(config, &config->xtr.servers.items[index].address);
	case SECTION_RP:
		return address_text(&config->pim.rps.items[index].address);
	case SECTION_INSTANCE:
		return text_format("%u", config->xtr.instances.items[index].id);
	case SECTION_THIRD_PARTY_RTR:
		return config_peer_text(config,
					&config->mapping.third_party_rtrs.items[index].address);
	case SECTION_SITE:
		return text_format("%s", config->mapping.sites.items[index].name);
	case SECTION_AUTHORITY:
		return text_format("%s", config->ddt.authorities.items[index].name);
	case SECTION_DELEGATION:
		return text_format("%s", config->ddt.delegations.items[index].name);
	default:
		return sec_peer_text(config, &config->xtr.sec_peers.items[index].prefix);
	}
}

struct text section_title(const struct config *config, enum section_kind kind, uint32_t index)
{
	return sections[kind].argument ? text_format("[%s %s]", sections[kind].name,
						     argument_of(config, kind, index).text)
				       : text_format("[%s]", sections[kind].name);
}

static bool is_in_effect(const struct config *config, enum section_kind kind, uint32_t index)
{
	if (kind == SECTION_INTERFACE)
		return config->datapath.interfaces.items[index].kind == INTERFACE_CONFIGURED;
	if (kind == SECTION_HOST)
		return config->datapath.host.addresses.count || config->datapath.host.transparent;
	return kind == SECTION_METRICS
		       ? config->metrics.listen.port
		       : !sections[kind].role || sections[kind].role & config->roles;
}

void config_print(const struct config *config, FILE *out)
{
	/* section_base() takes no const, so it gets a shallow copy. */
	struct config view = *config;
	const char *base;

	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++) {
		for (uint32_t i = 0; (base = section_base(&view, kind, i)); i++) {
			if (!is_in_effect(config, kind, i))
				continue;
			fprintf(out, "%s%s\n", kind ? "\n" : "",
				section_title(&view, kind, i).text);
			for (const struct key *key = sections[kind].keys; key->name; key++)
				if (key->takes_names)
					config_print_peers(config, key, base, out);
				else
					value_print(key, base, out);
		}
	}
}

void config_clear(struct config *config)
{
	struct config old = *config;
	char *base;

	*config = (struct config){};
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		for (uint32_t i = 0; (base = section_base(&old, kind, i)); i++)
			for (const struct key *key = sections[kind].keys; key->name; key++)
				value_clear(key, base);
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		if (sections[kind].argument)
			free(section_base(&old, kind, 0));
	ARRAY_CLEAR(&old.named_peers);
}
