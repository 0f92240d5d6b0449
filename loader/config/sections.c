/* Where each section's values live, and what its title is. */
#include "config/schema.h"

#include <bsd/string.h>

static bool add_interface(struct config *config, const char *name, struct config_error *error)
{
	struct interface_settings interface = {};

	if (strlcpy(interface.name, name, IFNAMSIZ) >= IFNAMSIZ || strpbrk(name, "/: \t"))
		return config_fail(error, "'%.60s' cannot be the name of a link", name);
	if (strcmp(name, HOST_DEVICE) == 0 || strcmp(name, HOST_FAR_END) == 0)
		return config_fail(error, "%s is ours; [host] makes and configures it", name);
	ARRAY_APPEND(&config->datapath.interfaces, interface);
	return true;
}

static bool add_by_address(struct config *config, enum section_kind kind, const char *text,
			   struct config_error *error)
{
	struct address address;

	if (!address_parse(text, &address) || !address_is_unicast(&address) ||
	    (kind == SECTION_RP && address_is_link_local(&address)))
		return config_fail(error,
				   "[%s] is named by a routable unicast IP address, not '%.60s'",
				   sections[kind].name, text);
	if (kind == SECTION_MAP_SERVER)
		ARRAY_APPEND(&config->xtr.servers, (struct server_settings){ address });
	else if (kind == SECTION_RP)
		ARRAY_APPEND(&config->pim.rps, (struct rp_settings){ address });
	else
		ARRAY_APPEND(&config->mapping.third_party_rtrs,
			     (struct third_party_rtr){ address });
	return true;
}

static bool add_sec_peer(struct config *config, const char *text, struct config_error *error)
{
	struct prefix prefix;

	if (!prefix_parse(text, &prefix))
		return config_fail(error,
				   "[lisp-sec] is named by an IP address or a prefix, not '%.60s'",
				   text);
	ARRAY_APPEND(&config->xtr.sec_peers,
		     (struct sec_peer){ prefix_of(&prefix.address, prefix.length) });
	return true;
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
	case SECTION_MAP_SERVER:
	case SECTION_RP:
	case SECTION_THIRD_PARTY_RTR:
		return add_by_address(config, kind, argument, error);
	case SECTION_LISP_SEC:
		return add_sec_peer(config, argument, error);
	default:
		return add_by_name(config, kind, argument, error);
	}
}

#define ITEM_OR_NULL(array, index) ((index) < (array).count ? (char *)&(array).items[index] : NULL)

char *section_base(struct config *config, enum section_kind kind, uint32_t index)
{
	switch (kind) {
	case SECTION_INTERFACE:
		return ITEM_OR_NULL(config->datapath.interfaces, index);
	case SECTION_MAP_SERVER:
		return ITEM_OR_NULL(config->xtr.servers, index);
	case SECTION_RP:
		return ITEM_OR_NULL(config->pim.rps, index);
	case SECTION_THIRD_PARTY_RTR:
		return ITEM_OR_NULL(config->mapping.third_party_rtrs, index);
	case SECTION_SITE:
		return ITEM_OR_NULL(config->mapping.sites, index);
	case SECTION_AUTHORITY:
		return ITEM_OR_NULL(config->ddt.authorities, index);
	case SECTION_DELEGATION:
		return ITEM_OR_NULL(config->ddt.delegations, index);
	case SECTION_LISP_SEC:
		return ITEM_OR_NULL(config->xtr.sec_peers, index);
	default:
		return index ? NULL : (char *)config;
	}
}

static struct text argument_of(const struct config *config, enum section_kind kind, uint32_t index)
{
	switch (kind) {
	case SECTION_INTERFACE:
		return text_format("%s", config->datapath.interfaces.items[index].name);
	case SECTION_MAP_SERVER:
		return address_text(&config->xtr.servers.items[index].address);
	case SECTION_RP:
		return address_text(&config->pim.rps.items[index].address);
	case SECTION_THIRD_PARTY_RTR:
		return address_text(&config->mapping.third_party_rtrs.items[index].address);
	case SECTION_SITE:
		return text_format("%s", config->mapping.sites.items[index].name);
	case SECTION_AUTHORITY:
		return text_format("%s", config->ddt.authorities.items[index].name);
	case SECTION_DELEGATION:
		return text_format("%s", config->ddt.delegations.items[index].name);
	default:
		return prefix_text(&config->xtr.sec_peers.items[index].prefix);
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
	struct config view = *config; /* section_base() serves writers too */
	const char *base;

	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++) {
		for (uint32_t i = 0; (base = section_base(&view, kind, i)); i++) {
			if (!is_in_effect(config, kind, i))
				continue;
			fprintf(out, "%s%s\n", kind ? "\n" : "",
				section_title(&view, kind, i).text);
			for (const struct key *key = sections[kind].keys; key->name; key++)
				value_print(key, base, out);
		}
	}
}

void config_clear(struct config *config)
{
	struct config doomed = *config;
	char *base;

	*config = (struct config){};
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		for (uint32_t i = 0; (base = section_base(&doomed, kind, i)); i++)
			for (const struct key *key = sections[kind].keys; key->name; key++)
				value_clear(key, base);
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		if (sections[kind].argument)
			free(section_base(&doomed, kind, 0));
}
