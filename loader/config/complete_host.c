/* [host] becomes one more site link: the far end of its device, or the stack behind a real link. */
#include "config/parser.h"

static bool check_routes(struct parser *parser)
{
	const struct host_settings *host = &parser->config->datapath.host;

	FOR_EACH(server, &parser->config->xtr.servers) {
		const struct prefix address = prefix_of_host(&server->address);
		bool covered = prefix_list_covers(&host->routes, &address);

		FOR_EACH(own, &host->addresses) {
			const struct prefix subnet = prefix_of(&own->address, own->length);

			covered |= prefix_contains(&subnet, &server->address);
		}
		if (covered)
			return config_fail(
				error_at(parser, SECTION_HOST, 0,
					 host->transparent ? "routes" : "address"),
				"[host] would route Map-Server %s into the overlay; choose addresses that the core does not use",
				address_text(&server->address).text);
	}
	return true;
}

static bool check_link(struct parser *parser)
{
	const struct datapath_settings *datapath = &parser->config->datapath;
	const char *name = datapath->host.interface;
	struct config_error *error = error_at(parser, SECTION_HOST, 0, "interface");

	if (*name && !datapath->host.transparent)
		return config_fail(error, "with an address, [host] uses its own link " HOST_DEVICE
					  "; leave out address or interface");
	if (strpbrk(name, "/: \t"))
		return config_fail(error, "'%s' cannot be the name of a link", name);
	FOR_EACH(interface, &datapath->interfaces)
		if (interface->sides & SIDE_SITE && strcmp(interface->name, name) == 0)
			return config_fail(error, "%s is a site link already", name);
	return true;
}

bool complete_host(struct parser *parser)
{
	struct datapath_settings *datapath = &parser->config->datapath;
	struct host_settings *host = &datapath->host;
	struct interface_settings link = { .sides = SIDE_SITE,
					   .instance = host->instance,
					   .ttl = TTL_KEEP };

	if (!parser->seen[SECTION_HOST].count)
		return true;
	host->transparent = !host->addresses.count;
	if (!was_written(parser, SECTION_HOST, 0, "link-local"))
		host->link_local = host->transparent;
	if (!check_routes(parser) || !check_link(parser))
		return false;
	strlcpy(link.name, host->transparent ? TRANSPARENT_NAME : HOST_FAR_END, sizeof(link.name));
	strlcpy(link.real_name, host->interface, sizeof(link.real_name));
	link.kind = host->transparent ? INTERFACE_TRANSPARENT : INTERFACE_HOST_DEVICE;
	link.carries_link_local = host->link_local;
	FOR_EACH(own, &host->addresses)
		ARRAY_APPEND(&link.prefixes, prefix_of_host(&own->address));
	ARRAY_APPEND(&datapath->interfaces, link);
	return true;
}
