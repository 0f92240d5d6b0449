#include "commands/dispatch.h"

#include "commands/arguments.h"
#include "commands/lookup.h"
#include "commands/monitor.h"
#include "commands/show.h"
#include "commands/static_joins.h"
#include "commands/why.h"

/* A command has exactly one of `run`, `run_on_sg` and `table`. */
struct command {
	const char *name;
	command_fn *run;
	sg_command_fn *run_on_sg;
	const struct show_table *table;
};

static void monitor(struct command_context *context, struct control_client *client,
		    UNUSED const struct control_request *request, UNUSED struct instant now)
{
	events_subscribe(context->events, client);
}

/*
 * `setup` asks for this path, since it restarts only a daemon that reads the file it has replaced.
 */
static void locate(struct command_context *context, struct control_client *client,
		   UNUSED const struct control_request *request, UNUSED struct instant now)
{
	char *path = realpath(context->config_path, NULL);

	control_send_row(client, JSON_ROW({ "configuration", path ? json_string(path) : NULL }));
	control_finish(client);
	free(path);
}

static void reload(struct command_context *context, struct control_client *client,
		   UNUSED const struct control_request *request, struct instant now)
{
	struct config_error error;

	if (context->ops->reload(context, &error, now))
		control_finish(client);
	else
		control_fail(client, "%s", config_error_text(context->config_path, &error).text);
}

/* The reply is our status, which tells the client which run must end. */
static void restart(struct command_context *context, struct control_client *client,
		    const struct control_request *request, struct instant now)
{
	struct config_complaint complaint;

	if (context->ops->restart(context, &complaint))
		show_status(context, client, request, now);
	else
		control_fail(client, "not restarted: %s", complaint.text);
}

static const struct command commands[] = {
	{ .name = "show status", .run = show_status },
	{ .name = "show peers", .run = show_peers },
	{ .name = "show interfaces", .table = &interfaces_table },
	{ .name = "show groups", .table = &groups_table },
	{ .name = "show map-cache", .table = &map_cache_table },
	{ .name = "show eids", .table = &eids_table },
	{ .name = "show registrations", .table = &registrations_table },
	{ .name = "show rlocs", .table = &rlocs_table },
	{ .name = "show pim", .table = &pim_table },
	{ .name = "show referrals", .table = &referrals_table },
	{ .name = "show counters", .table = &counters_table },
	{ .name = "join", .run = command_join },
	{ .name = "leave", .run = command_leave },
	{ .name = "lookup", .run_on_sg = command_lookup },
	{ .name = "tree", .run_on_sg = command_tree },
	{ .name = "why", .run_on_sg = command_why },
	{ .name = "monitor", .run = monitor },
	{ .name = "locate", .run = locate },
	{ .name = "reload", .run = reload },
	{ .name = "restart", .run = restart },
};

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; i < LENGTH_OF(commands); i++)
		if (strcmp(name, commands[i].name) == 0)
			return &commands[i];
	return NULL;
}

void commands_dispatch(struct command_context *context, struct control_client *client,
		       const struct control_request *request, struct instant now)
{
	const struct command *command = find_command(request->command);

	if (!command)
		control_fail(client, "this daemon has no command '%.60s'", request->command);
	else if (command->table)
		listing_start(command->table, context, client, request);
	else if (command->run_on_sg)
		arguments_run_on_sg(command->run_on_sg, context, client, request, now);
	else
		command->run(context, client, request, now);
}
