/*
 * This file applies a new configuration, a peer's new address or a new binary, and loses no packet.
 */
#include "config/schema.h"
#include "daemon/daemon.h"
#include "os/service.h"
#include "xtr/server_moves.h"

static bool can_apply(const struct daemon *daemon, const struct config *fresh, enum effort offered,
		      struct config_error *error)
{
	struct text key;
	const enum effort needed = config_effort(daemon->config, fresh, &key);

	error->line = 0;
	return needed <= offered ||
	       config_fail(error, "%s has changed, which takes %s; nothing was applied", key.text,
			   needed == EFFORT_RESTART ? "lispcastctl restart" : "a stop and a start");
}

static void tell_roles(struct daemon *daemon, const struct config *before, bool sites_differ,
		       bool ddt_differs, struct instant now)
{
	if (daemon->server) {
		federation_reconfigure(daemon->federation, ddt_differs);
		server_reconfigure(daemon->server, sites_differ, now);
	}
	if (daemon->gateway)
		gateway_reconfigure(daemon->gateway, before, now);
}

/* Everything points into the running configuration, so we overwrite it in place. */
static void apply(struct daemon *daemon, struct config *other, struct instant now)
{
	struct config *config = daemon->config;
	const bool sites_differ = config_sections_differ(config, other, SECTION_SITE);

	const bool ddt_differs = config_sections_differ(config, other, SECTION_DDT);

	/* Unsaved changes point to the old sites. */
	state_store_save_now(&daemon->state);
	if (!sites_differ)
		SWAP(config->mapping.sites, other->mapping.sites);
	SWAP(*config, *other);
	log_set_level(config->log_level);
	tell_roles(daemon, other, sites_differ, ddt_differs, now);
}

static bool has_name_at(const struct config *config, const struct address *place,
			const struct host_name *name)
{
	const struct host_name *written = config_name_at(config, place);

	return written && host_name_equal(written, name);
}

/* This applies a host name's new address as a reload would, but does not read the file. */
static void move_peer(struct peer_names *names, const struct host_name *name,
		      const struct address *former, const struct address *address,
		      struct instant now)
{
	struct daemon *daemon = container_of(names, struct daemon, names);
	struct config *config = daemon->config;
	struct xtr *xtr = daemon->gateway ? &daemon->gateway->xtr : NULL;
	bool is_root = false;

	config_set_address(config, name, address);
	FOR_EACH(root, &config->ddt.roots)
		is_root |= has_name_at(config, root, name);
	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++)
		if (has_name_at(config, &config->xtr.servers.items[i].address, name))
			xtr_follow_server_move(xtr, i, former, now);
	FOR_EACH(resolver, &config->xtr.resolvers) {
		if (xtr && has_name_at(config, resolver, name))
			resolver_follow_move(&xtr->resolver, now);
		if (daemon->federation && has_name_at(config, resolver, name))
			resolver_follow_move(&daemon->federation->resolver, now);
	}
	tell_roles(daemon, config, false, is_root, now);
}

/*
 * The registrar knows best whether its server is silent. With no RLOC it cannot even try, which
 * counts as silence, since another of the name's addresses may have a route.
 */
static bool is_silent(struct peer_names *names, const struct address *address)
{
	const struct daemon *daemon = container_of(names, struct daemon, names);
	const struct xtr *xtr = daemon->gateway ? &daemon->gateway->xtr : NULL;

	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++)
		if (address_equal(&xtr->registrars[i]->server->address, address))
			return xtr->registrars[i]->state == SERVER_SILENT ||
			       !xtr->identity.rlocs.count;
	if (xtr &&
	    (resolver_is_silent(&xtr->resolver, address) || prober_is_down(&xtr->prober, address)))
		return true;
	return daemon->server && (federation_is_silent(daemon->federation, address) ||
				  prober_is_down(&daemon->server->prober, address));
}

const struct peer_names_ops daemon_peer_ops = { .is_silent = is_silent, .moved = move_peer };

bool daemon_reload(struct daemon *daemon, struct config_error *error, struct instant now)
{
	struct config fresh;
	const bool ok = config_load(daemon->config_path, &fresh, error) &&
			can_apply(daemon, &fresh, EFFORT_RELOAD, error) &&
			metrics_listen(&daemon->metrics, &fresh.metrics.listen, error);

	if (ok) {
		peer_names_adopt(&daemon->names, &fresh);
		apply(daemon, &fresh, now);
		log_info("reloaded %s", daemon->config_path);
	} else {
		log_error("%s", config_error_text(daemon->config_path, error).text);
	}
	config_clear(&fresh);
	return ok;
}

/* The new binary may know keys that we do not, so it is the one to check the file. */
bool daemon_prepare_restart(struct daemon *daemon, struct config_complaint *complaint)
{
	char *check[] = { daemon->arguments[0], (char[]){ "--check" }, (char[]){ "-c" },
			  strdupa(daemon->config_path), NULL };
	struct config_error error;
	struct config fresh;
	bool ok = service_try(check, complaint->text, sizeof(complaint->text));

	if (!ok)
		return false;
	daemon->hands_over = true;
	if (config_load(daemon->config_path, &fresh, &error)) {
		ok = can_apply(daemon, &fresh, EFFORT_RESTART, &error);
		daemon->hands_over = fresh.roles & ROLES_THAT_FORWARD;
		*complaint = config_error_text(daemon->config_path, &error);
	}
	config_clear(&fresh);
	return ok;
}
