/* What lispcastctl can ask for. */
#include "commands/dispatch.h"

/* For the unicast that waits for a lookup to get out first. */
#define RESTART_DELAY (20 * MILLISECOND)

/* The site links that a request is about: the one it names, or all. None is an error, sent. */
static site_set_t chosen_sites(const struct gateway *gateway, struct control_client *client,
			       const struct control_request *request, uint32_t *instance)
{
	site_set_t sites = 0;

	FOR_EACH_PORT(port, &gateway->datapath.ports) {
		if (!port->site || (request->link && strcmp(request->link, port_name(port)) != 0))
			continue;
		if (sites && *instance != port->settings->instance) {
			control_fail(
				client,
				"the site links are in several instances; name one with dev LINK");
			return 0;
		}
		*instance = port->settings->instance;
		sites |= site_bit(port->site);
	}
	if (!sites && request->link)
		control_fail(client, "%.60s is not a site link; show interfaces lists them",
			     request->link);
	else if (!sites)
		control_fail(client, "this node has no site link");
	return sites;
}

/* A static join could put a link-local group on a gateway's LAN, so only a question may have one.
 */
static bool check_channel(struct control_client *client, const struct channel *channel,
			  bool may_be_link_local)
{
	if (channel->group.family == FAMILY_NONE)
		control_fail(client, "give a multicast group, such as 239.1.1.1");
	else if (!may_be_link_local && !address_is_routable_group(&channel->group))
		control_fail(
			client,
			"%s is a link-local group, and those cross only between the applications of hosts with link-local = yes",
			address_text(&channel->group).text);
	else if (!channel_is_any_source(channel) && !address_is_unicast(&channel->source))
		control_fail(client, "%s cannot be a source; leave it out for any source",
			     address_text(&channel->source).text);
	else
		return true;
	return false;
}

static void run_on_channel(channel_command_fn *run, struct daemon *daemon,
			   struct control_client *client, const struct control_request *request,
			   struct instant now)
{
	struct channel channel = { daemon->config->xtr.rtr.instance, request->source,
				   request->group };

	if (check_channel(client, &channel,
			  !daemon->gateway || daemon->config->datapath.host.link_local) &&
	    (!(daemon->config->roles & ROLE_XTR) ||
	     chosen_sites(daemon->gateway, client, request, &channel.instance)))
		run(daemon, client, &channel, now);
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
		 !chosen_sites(daemon->gateway, client, request, &instance))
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
	struct channel channel = { .source = request->source, .group = request->group };
	site_set_t sites = check_channel(client, &channel, false)
				   ? chosen_sites(gateway, client, request, &channel.instance)
				   : 0;
	const site_set_t joined =
		forwarding_wanted(&gateway->xtr.forwarding, &channel, ORIGIN_STATIC);

	if (!sites)
		return;
	sites &= join ? ~joined : joined;
	if (join && channel_is_any_source(&channel) && address_is_ssm_group(&channel.group)) {
		control_fail(client, "%s is a source-specific group: give a source too",
			     address_text(&channel.group).text);
	} else if (join && sites &&
		   gateway->static_joins >= gateway->config->datapath.max_streams) {
		control_fail(client, "there are too many static joins: raise max-streams in [xtr]");
	} else if (!join && !sites) {
		control_fail(client, "there is no static join of %s; show groups lists them",
			     channel_text(&channel).text);
	} else {
		for (; sites; sites &= sites - 1)
			gateway_set_static_join(gateway, &channel, first_site(sites), join, now);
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
	struct daemon *daemon = OWNER_OF(control, struct daemon, control);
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
		run_on_channel(command_lookup, daemon, client, request, now);
	else if (strcmp(command, "tree") == 0)
		run_on_channel(command_tree, daemon, client, request, now);
	else if (strcmp(command, "why") == 0)
		run_on_channel(command_why, daemon, client, request, now);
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
