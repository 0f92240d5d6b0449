/* What lispcastctl can ask for. */
#include "commands/dispatch.h"

/* For the unicast that waits for a lookup to get out first. */
#define RESTART_DELAY (20 * MILLISECOND)

/* The site links that a request is about: the one it names, or all. None is an error, sent. */
static vif_set_t chosen_vifs(const struct gateway *gateway, struct control_client *client,
			     const struct control_request *request, uint32_t *instance)
{
	vif_set_t vifs = 0;

	FOR_EACH_IFACE(iface, &gateway->datapath.ifaces) {
		if (!iface->vif || (request->link && strcmp(request->link, iface_name(iface)) != 0))
			continue;
		if (vifs && *instance != iface->settings->instance) {
			control_fail(
				client,
				"the site links are in several instances; name one with dev LINK");
			return 0;
		}
		*instance = iface->settings->instance;
		vifs |= vif_bit(iface->vif);
	}
	if (!vifs && request->link)
		control_fail(client, "%.60s is not a site link; show interfaces lists them",
			     request->link);
	else if (!vifs)
		control_fail(client, "this node has no site link");
	return vifs;
}

/* A static join could put a link-local group on a gateway's LAN, so only a question may have one.
 */
static bool check_sg(struct control_client *client, const struct sg *sg, bool may_be_link_local)
{
	if (sg->group.family == FAMILY_NONE)
		control_fail(client, "give a multicast group, such as 239.1.1.1");
	else if (!may_be_link_local && !address_is_routable_group(&sg->group))
		control_fail(
			client,
			"%s is a link-local group, and those cross only between the applications of hosts with link-local = yes",
			address_text(&sg->group).text);
	else if (!sg_is_any_source(sg) && !address_is_unicast(&sg->source))
		control_fail(client, "%s cannot be a source; leave it out for any source",
			     address_text(&sg->source).text);
	else
		return true;
	return false;
}

static void run_on_sg(sg_command_fn *run, struct daemon *daemon, struct control_client *client,
		      const struct control_request *request, struct instant now)
{
	struct sg sg = { daemon->config->xtr.rtr.instance, request->source, request->group };

	if (check_sg(client, &sg, !daemon->gateway || daemon->config->datapath.host.link_local) &&
	    (!(daemon->config->roles & ROLE_XTR) ||
	     chosen_vifs(daemon->gateway, client, request, &sg.instance)))
		run(daemon, client, &sg, now);
}

/* The instance is that of the link named, or else of [host], or else of all site links. */
static void show_peers(struct daemon *daemon, struct control_client *client,
		       const struct control_request *request, struct instant now)
{
	const struct config *config = daemon->config;
	const struct host_settings *host = &config->datapath.host;
	uint32_t instance = config->xtr.rtr.instance;

	if (!request->link && (host->transparent || host->addresses.count))
		instance = host->instance;
	else if (config->roles & ROLE_XTR &&
		 !chosen_vifs(daemon->gateway, client, request, &instance))
		return;
	command_peers(daemon, client, instance, now);
}

/* Set-up restarts a daemon only if it reads the file that has been replaced. */
static void locate(const struct daemon *daemon, struct control_client *client)
{
	char *path = realpath(daemon->config_path, NULL);

	control_send_row(client, JSON_ROW({ "configuration", path ? json_string(path) : NULL }));
	control_finish(client);
	free(path);
}

static void reload(struct daemon *daemon, struct control_client *client, struct instant now)
{
	struct config_error error;

	if (daemon_reload(daemon, &error, now))
		control_finish(client);
	else
		control_fail(client, "%s", config_error_text(daemon->config_path, &error).text);
}

/* The status tells the client which run to see the end of. */
static void restart(struct daemon *daemon, struct control_client *client, struct instant now)
{
	struct config_complaint complaint;

	if (!daemon_prepare_restart(daemon, &complaint)) {
		control_fail(client, "not restarted: %s", complaint.text);
		return;
	}
	show_status(daemon, client, now);
	if (daemon->gateway)
		datapath_leave_unattended(&daemon->gateway->datapath);
	timer_hasten(&daemon->loop.world.schedule, &daemon->restart_timer,
		     instant_add(clock_now(), RESTART_DELAY));
}

static void set_static_join(struct gateway *gateway, struct control_client *client,
			    const struct control_request *request, bool join, struct instant now)
{
	struct sg sg = { .source = request->source, .group = request->group };
	vif_set_t vifs = check_sg(client, &sg, false)
				 ? chosen_vifs(gateway, client, request, &sg.instance)
				 : 0;
	const vif_set_t joined = forwarding_wanted(&gateway->xtr.forwarding, &sg, ORIGIN_STATIC);

	if (!vifs)
		return;
	vifs &= join ? ~joined : joined;
	if (join && sg_is_any_source(&sg) && address_is_ssm_group(&sg.group)) {
		control_fail(client, "%s is a source-specific group: give a source too",
			     address_text(&sg.group).text);
	} else if (join && vifs && gateway->static_joins >= gateway->config->datapath.max_streams) {
		control_fail(client, "there are too many static joins: raise max-streams in [xtr]");
	} else if (!join && !vifs) {
		control_fail(client, "there is no static join of %s; show groups lists them",
			     sg_text(&sg).text);
	} else {
		for (; vifs; vifs &= vifs - 1)
			gateway_set_static_join(gateway, &sg, first_vif(vifs), join, now);
		control_finish(client);
	}
}

void daemon_command(struct control_server *control, struct control_client *client,
		    const struct control_request *request, struct instant now)
{
	static const struct table *const tables[] = { &interfaces_table, &groups_table,
						      &map_cache_table,	 &registrations_table,
						      &rlocs_table,	 &counters_table,
						      &eids_table,	 &pim_table,
						      &referrals_table };
	struct daemon *daemon = container_of(control, struct daemon, control);
	const char *command = request->command;
	const bool join = strcmp(command, "join") == 0;

	for (size_t i = 0; i < LENGTH_OF(tables); i++) {
		if (strcmp(command, tables[i]->command) == 0) {
			listing_start(tables[i], daemon, client, request);
			return;
		}
	}
	if (strcmp(command, "show status") == 0)
		show_status(daemon, client, now);
	else if (strcmp(command, "show peers") == 0)
		show_peers(daemon, client, request, now);
	else if (strcmp(command, "lookup") == 0)
		run_on_sg(command_lookup, daemon, client, request, now);
	else if (strcmp(command, "tree") == 0)
		run_on_sg(command_tree, daemon, client, request, now);
	else if (strcmp(command, "why") == 0)
		run_on_sg(command_why, daemon, client, request, now);
	else if (strcmp(command, "monitor") == 0)
		events_subscribe(&daemon->events, client);
	else if (strcmp(command, "locate") == 0)
		locate(daemon, client);
	else if (strcmp(command, "reload") == 0)
		reload(daemon, client, now);
	else if (strcmp(command, "restart") == 0)
		restart(daemon, client, now);
	else if (!join && strcmp(command, "leave") != 0)
		control_fail(client, "this daemon has no command '%.60s'", command);
	else if (!(daemon->config->roles & ROLE_XTR))
		control_fail(client, "only an xtr has receivers, and this node is none");
	else
		set_static_join(daemon->gateway, client, request, join, now);
}
