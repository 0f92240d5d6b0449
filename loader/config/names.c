#include "config/names.h"

#include "config/text.h"

static struct address *place_of(struct config *config, const struct named_peer *peer)
{
	char *base = section_base(config, peer->kind, peer->section);

	if (peer->key)
		return &value_addresses(peer->key, base)->items[peer->position];
	if (peer->kind == SECTION_MAP_SERVER)
		return &config->xtr.servers.items[peer->section].address;
	if (peer->kind == SECTION_THIRD_PARTY_RTR)
		return &config->mapping.third_party_rtrs.items[peer->section].address;
	return &config->xtr.sec_peers.items[peer->section].prefix.address;
}

bool config_add_name(struct config *config, const struct named_peer *peer,
		     struct config_error *error)
{
	if (config->named_peers.count == NAMED_PEERS_MAX)
		return config_fail(error, "a file can give host names in at most %d places",
				   NAMED_PEERS_MAX);
	ARRAY_APPEND(&config->named_peers, *peer);
	return true;
}

const struct host_name *config_name_at(const struct config *config, const struct address *place)
{
	/* place_of() takes no const, so it gets a shallow copy. */
	struct config view = *config;

	FOR_EACH(peer, &config->named_peers)
		if (place_of(&view, peer) == place)
			return &peer->name;
	return NULL;
}

struct text config_peer_text(const struct config *config, const struct address *place)
{
	const struct host_name *name = config_name_at(config, place);

	return name ? text_format("%s", name->text) : address_text(place);
}

bool config_same_peer(const struct config *config, const struct address *first_place,
		      const struct address *second_place)
{
	return strcmp(config_peer_text(config, first_place).text,
		      config_peer_text(config, second_place).text) == 0;
}

const struct address *config_awaited_resolver(const struct config *config)
{
	const address_list_t *asked =
		config->ddt.roots.count ? &config->ddt.roots : &config->xtr.resolvers;

	FOR_EACH(address, asked)
		if (address->family)
			return NULL;
	return asked->items;
}

static bool add_to_list(struct config *config, struct named_peer *peer, address_list_t *list,
			struct config_error *error)
{
	FOR_EACH(other, &config->named_peers)
		if (other->key == peer->key && other->section == peer->section &&
		    host_name_equal(&other->name, &peer->name))
			return true;
	if (list->count == peer->key->max)
		return config_fail(error, "%s takes at most %u addresses", peer->key->name,
				   list->count);
	peer->position = list->count;
	ARRAY_APPEND(list, (struct address){});
	return config_add_name(config, peer, error);
}

bool config_parse_peers(struct config *config, enum section_kind kind, uint32_t section,
			const struct key *key, char *text, struct config_error *error)
{
	struct named_peer peer = { .kind = kind, .section = section, .key = key };
	char *base = section_base(config, kind, section);
	const char *item = text_next_item(&text);
	bool ok = item || config_fail(error, "%s has no value", key->name);

	for (; ok && item; item = text_next_item(&text))
		ok = host_name_parse(item, &peer.name)
			     ? add_to_list(config, &peer, value_addresses(key, base), error)
			     : value_parse(key, base, item, error);
	return ok;
}

void config_print_peers(const struct config *config, const struct key *key, const char *base,
			FILE *out)
{
	const address_list_t *list = (const address_list_t *)(const void *)(base + key->offset);

	for (uint32_t i = 0; i < list->count; i++)
		fprintf(out, "%s%s%s", i ? "" : key->name, i ? ", " : " = ",
			config_peer_text(config, &list->items[i]).text);
	if (list->count)
		fputc('\n', out);
}

void config_set_address(struct config *config, const struct host_name *name,
			const struct address *address)
{
	FOR_EACH(peer, &config->named_peers) {
		if (!host_name_equal(&peer->name, name))
			continue;
		*place_of(config, peer) = *address;
		if (peer->kind == SECTION_LISP_SEC)
			config->xtr.sec_peers.items[peer->section].prefix = prefix_of_host(address);
	}
}

static bool is_in_overlay(const struct host_settings *host, const struct address *address)
{
	FOR_EACH(own, &host->addresses) {
		const struct prefix subnet = prefix_of(&own->address, own->length);

		if (prefix_contains(&subnet, address))
			return true;
	}
	return prefix_list_contains(&host->routes, address);
}

address_list_t config_usable_addresses(const struct config *config, const address_list_t *answer)
{
	address_list_t usable = {};
	uint32_t preferred = 0;

	FOR_EACH(address, answer) {
		if (!address_is_unicast(address) ||
		    (address->family == FAMILY_IPV6 && address_is_link_local(address)) ||
		    is_in_overlay(&config->datapath.host, address))
			continue;
		ARRAY_INSERT(&usable,
			     address_list_has_family(&config->rlocs, address->family)
				     ? preferred++
				     : usable.count,
			     *address);
	}
	return usable;
}

const struct name_entry *config_name_failure(const struct config *config,
					     const struct name_table *table,
					     const struct address *place)
{
	const struct host_name *name = config_name_at(config, place);
	const struct name_entry *entry = name ? TABLE_FIND(table->entries, name) : NULL;

	return entry && *entry->failure.text ? entry : NULL;
}
