#include "commands/lookup.h"

#include "commands/json.h"
#include "commands/lookup_request.h"
#include "commands/tree_nodes.h"
#include "forwarding/olists.h"

/* A command gives up after this many requests. */
#define ATTEMPTS 3
#define TREE_SOURCES_MAX 256

struct lookup_command;

struct stream_lookup {
	struct lookup_command *command;
	struct sg sg;
	struct lookup_request receivers;
	struct lookup_request source;
};

struct lookup_command {
	struct control_job job;
	struct control_client *client;
	struct command_context *context;
	struct timer timer;
	bool as_tree;
	uint32_t open_requests;
	uint32_t count;
	struct stream_lookup streams[TREE_SOURCES_MAX];
};

static json_t *describe_rlocs(const struct lookup_request *request, bool with_levels)
{
	json_t *rlocs = json_array();

	FOR_EACH(rloc, &request->rlocs)
		if (with_levels || (!rloc->rank && !rloc_is_rtr(rloc)))
			json_array_append_new(
				rlocs,
				with_levels ? JSON_ROW({ "address", json_address(&rloc->address) },
						       { "level", json_count(rloc->level) })
					    : json_address(&rloc->address));
	return rlocs;
}

static json_t *describe_links(const struct command_context *context, const struct sg *sg)
{
	json_t *names = json_array();

	for (vif_set_t vifs = context->xtr ? forwarding_links(&context->xtr->forwarding, sg) : 0;
	     vifs; vifs &= vifs - 1)
		json_array_append_new(
			names, json_text(iface_name(
				       &context->datapath->ifaces.ifaces[first_vif(vifs) - 1])));
	return names;
}

static json_t *describe_trace(const struct trace *trace)
{
	json_t *steps = json_array();

	FOR_EACH(step, &trace->steps)
		json_array_append_new(
			steps,
			JSON_ROW({ "node", json_address(&step->node) },
				 { "outcome", json_text(step->outcome) },
				 { "prefix",
				   step->prefix.prefix.address.family
					   ? json_text(prefix_text(&step->prefix.prefix).text)
					   : NULL },
				 { "signature",
				   json_text(step->is_signed ? "verified" : "not checked") }));
	return steps;
}

static void fail(const struct lookup_command *command)
{
	const struct trace *trace = &command->streams->receivers.trace;
	const struct trace_step *last =
		trace->steps.count ? &trace->steps.items[trace->steps.count - 1] : NULL;
	const struct config *config = command->context->config;
	const struct address *awaited = config_awaited_resolver(config);

	if (awaited)
		control_fail(
			command->client,
			"the name %s does not resolve: check its spelling, and DNS or /etc/hosts",
			config_peer_text(config, awaited).text);
	else if (last)
		control_fail(command->client,
			     "no answer has come; the last of %u steps was at DDT node %s: %s",
			     trace->steps.count, address_text(&last->node).text, last->outcome);
	else
		control_fail(
			command->client,
			"no Map-Resolver answers: check that one runs, and that UDP port %d is open",
			LISP_CONTROL_PORT);
}

static void send_stream(const struct lookup_command *command, const struct stream_lookup *stream)
{
	const struct command_context *context = command->context;
	const struct eid eid = eid_of_sg(&stream->sg);
	json_t *row = JSON_ROW(
		{ "instance", json_count(eid.instance) }, { "source", json_range(&eid.prefix) },
		{ "group", json_range(&eid.group) },
		{ "ttl_seconds", json_count((uint64_t)stream->receivers.ttl_minutes * 60) },
		{ "rlocs", describe_rlocs(&stream->receivers, !command->as_tree) });

	if (command->as_tree)
		json_object_update_new(
			row, JSON_ROW({ "itrs", describe_rlocs(&stream->source, false) },
				      { "nodes", tree_nodes_describe(command->context, &stream->sg,
								     &stream->receivers) },
				      { "own_rloc",
					context->xtr && context->xtr->identity.rlocs.count
						? json_address(context->xtr->identity.rlocs.items)
						: NULL },
				      { "own_links", describe_links(context, &stream->sg) }));
	else
		json_object_set_new(row, "referrals", describe_trace(&stream->receivers.trace));
	control_send_row(command->client, row);
}

static void conclude(struct timer *timer, UNUSED struct instant now)
{
	const struct lookup_command *command = container_of(timer, struct lookup_command, timer);

	if (command->open_requests) {
		fail(command);
		return;
	}
	for (uint32_t i = 0; i < command->count; i++)
		send_stream(command, &command->streams[i]);
	control_finish(command->client);
}

static void count_answer(struct lookup_command *command, struct instant now)
{
	if (!--command->open_requests)
		timer_start(&command->context->world->schedule, &command->timer, now);
}

static void on_receivers(struct lookup_request *request, struct instant now)
{
	count_answer(container_of(request, struct stream_lookup, receivers)->command, now);
}

static void on_source(struct lookup_request *request, struct instant now)
{
	count_answer(container_of(request, struct stream_lookup, source)->command, now);
}

static void free_lookup_command(struct control_job *job)
{
	struct lookup_command *command = container_of(job, struct lookup_command, job);

	for (uint32_t i = 0; i < command->count; i++) {
		lookup_request_clear(&command->streams[i].receivers);
		lookup_request_clear(&command->streams[i].source);
	}
	timer_stop(&command->context->world->schedule, &command->timer);
	free(command);
}

static void ask(struct lookup_command *command, struct lookup_request *request,
		const struct eid eid, lookup_request_fn *heard, struct instant now)
{
	lookup_request_send(request, command->context, &eid, heard, now);
	command->open_requests += !request->answered;
}

static void start_lookups(struct command_context *context, struct control_client *client,
			  const struct sg *group, const address_list_t *sources, bool as_tree,
			  struct instant now)
{
	struct lookup_command *command = NEW(struct lookup_command);

	command->job.free = free_lookup_command;
	command->client = client;
	command->context = context;
	command->timer.fire = conclude;
	command->as_tree = as_tree;
	FOR_EACH(source, sources) {
		struct stream_lookup *stream = &command->streams[command->count++];

		*stream = (struct stream_lookup){ .command = command,
						  .sg = { .instance = group->instance,
							  .source = *source,
							  .group = group->group } };
		ask(command, &stream->receivers, eid_of_sg(&stream->sg), on_receivers, now);
		if (as_tree && source->family)
			ask(command, &stream->source, eid_of_source(&stream->sg), on_source, now);
	}
	timer_start(&context->world->schedule, &command->timer,
		    instant_add(now, command->open_requests
					     ? ATTEMPTS * context->config->xtr.request_retry
					     : 0));
	control_start_job(client, &command->job);
}

void command_lookup(struct command_context *context, struct control_client *client,
		    const struct sg *sg, struct instant now)
{
	struct address source = sg->source;

	start_lookups(context, client, sg, &(address_list_t){ .items = &source, .count = 1 }, false,
		      now);
}

/*
 * The result is the group's sources that this node knows. An ETR knows none for an any-source join.
 */
static address_list_t sources_of(struct command_context *context, const struct sg *group)
{
	const struct eid eid = eid_of_sg(group);
	const struct forwarding_entry *entry =
					      context->xtr
						      ? TABLE_FIND(context->xtr->forwarding.entries,
								   group)
						      : NULL,
				      *source;
	address_list_t sources = {};

	if (entry)
		LIST_FOREACH(source, &entry->sources, siblings)
			ARRAY_APPEND(&sources, source->key.source);
	for (struct watch *watch = NULL;
	     context->server && (watch = watches_next(&context->server->watches, &eid, watch));)
		ARRAY_APPEND(&sources, watch->sg.source);
	if (sources.count)
		sources.count = addresses_normalize(sources.items, sources.count);
	return sources;
}

void command_tree(struct command_context *context, struct control_client *client,
		  const struct sg *sg, struct instant now)
{
	address_list_t sources =
		sg_is_any_source(sg) ? sources_of(context, sg) : (address_list_t){};

	if (!sources.count)
		ARRAY_APPEND(&sources, sg->source);
	if (sources.count > TREE_SOURCES_MAX)
		control_fail(client, "the group has %u sources, and a tree shows %d; name one",
			     sources.count, TREE_SOURCES_MAX);
	else
		start_lookups(context, client, sg, &sources, true, now);
	ARRAY_CLEAR(&sources);
}
