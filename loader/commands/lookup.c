/* `lookup` and `tree`: what the mapping system says of some streams. */
#include "commands/dispatch.h"
#include "commands/lookup_request.h"
#include "commands/tree_nodes.h"

/* A command gives up after this many requests. */
#define ATTEMPTS 3
#define TREE_SOURCES_MAX 256

struct inquiry;

struct branch {
	struct inquiry *inquiry;
	struct channel channel;
	struct question receivers;
	struct question source;
};

struct inquiry {
	struct control_job job;
	struct control_client *client;
	struct daemon *daemon;
	struct timer timer;
	bool as_tree;
	uint32_t open_questions;
	uint32_t count;
	struct branch branches[TREE_SOURCES_MAX];
};

static json_t *describe_rlocs(const struct question *question, bool with_levels)
{
	json_t *rlocs = json_array();

	FOR_EACH(rloc, &question->rlocs)
		if (with_levels || (!rloc->rank && !rloc_is_rtr(rloc)))
			json_array_append_new(
				rlocs,
				with_levels ? JSON_ROW({ "address", json_address(&rloc->address) },
						       { "level", json_count(rloc->level) })
					    : json_address(&rloc->address));
	return rlocs;
}

static json_t *describe_links(const struct gateway *gateway, const struct channel *channel)
{
	json_t *names = json_array();

	for (site_set_t sites = gateway ? forwarding_links(&gateway->xtr.forwarding, channel) : 0;
	     sites; sites &= sites - 1)
		json_array_append_new(
			names, json_text(port_name(
				       &gateway->datapath.ports.ports[first_site(sites) - 1])));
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

static void fail(const struct inquiry *inquiry)
{
	const struct trace *trace = &inquiry->branches->receivers.trace;
	const struct trace_step *last =
		trace->steps.count ? &trace->steps.items[trace->steps.count - 1] : NULL;
	const struct config *config = inquiry->daemon->config;
	const struct address *awaited = config_awaited_resolver(config);

	if (awaited)
		control_fail(
			inquiry->client,
			"the name %s does not resolve: check its spelling, and DNS or /etc/hosts",
			config_peer_text(config, awaited).text);
	else if (last)
		control_fail(inquiry->client,
			     "no answer has come; the last of %u steps was at DDT node %s: %s",
			     trace->steps.count, address_text(&last->node).text, last->outcome);
	else
		control_fail(
			inquiry->client,
			"no Map-Resolver answers: check that one runs, and that UDP port %d is open",
			LISP_CONTROL_PORT);
}

static void send_branch(const struct inquiry *inquiry, const struct branch *branch)
{
	const struct gateway *gateway = inquiry->daemon->gateway;
	const struct eid eid = eid_of_channel(&branch->channel);
	json_t *row = JSON_ROW(
		{ "instance", json_count(eid.instance) }, { "source", json_range(&eid.prefix) },
		{ "group", json_range(&eid.group) },
		{ "ttl_seconds", json_count((uint64_t)branch->receivers.ttl_minutes * 60) },
		{ "rlocs", describe_rlocs(&branch->receivers, !inquiry->as_tree) });

	if (inquiry->as_tree)
		json_object_update_new(
			row,
			JSON_ROW({ "itrs", describe_rlocs(&branch->source, false) },
				 { "nodes", tree_nodes_describe(inquiry->daemon, &branch->channel,
								&branch->receivers) },
				 { "own_rloc",
				   gateway && gateway->xtr.identity.rlocs.count
					   ? json_address(gateway->xtr.identity.rlocs.items)
					   : NULL },
				 { "own_links", describe_links(gateway, &branch->channel) }));
	else
		json_object_set_new(row, "referrals", describe_trace(&branch->receivers.trace));
	control_send_row(inquiry->client, row);
}

static void conclude(struct timer *timer, UNUSED struct instant now)
{
	const struct inquiry *inquiry = OWNER_OF(timer, struct inquiry, timer);

	if (inquiry->open_questions) {
		fail(inquiry);
		return;
	}
	for (uint32_t i = 0; i < inquiry->count; i++)
		send_branch(inquiry, &inquiry->branches[i]);
	control_finish(inquiry->client);
}

static void count_answer(struct inquiry *inquiry, struct instant now)
{
	if (!--inquiry->open_questions)
		timer_start(&inquiry->daemon->loop.world.schedule, &inquiry->timer, now);
}

static void on_receivers(struct question *question, struct instant now)
{
	count_answer(OWNER_OF(question, struct branch, receivers)->inquiry, now);
}

static void on_source(struct question *question, struct instant now)
{
	count_answer(OWNER_OF(question, struct branch, source)->inquiry, now);
}

static void free_inquiry(struct control_job *job)
{
	struct inquiry *inquiry = OWNER_OF(job, struct inquiry, job);

	for (uint32_t i = 0; i < inquiry->count; i++) {
		question_clear(&inquiry->branches[i].receivers);
		question_clear(&inquiry->branches[i].source);
	}
	timer_stop(&inquiry->daemon->loop.world.schedule, &inquiry->timer);
	free(inquiry);
}

static void ask(struct inquiry *inquiry, struct question *question, const struct eid eid,
		question_fn *heard, struct instant now)
{
	question_ask(question, inquiry->daemon, &eid, heard, now);
	inquiry->open_questions += !question->answered;
}

static void inquire(struct daemon *daemon, struct control_client *client,
		    const struct channel *group, const address_list_t *sources, bool as_tree,
		    struct instant now)
{
	struct inquiry *inquiry = NEW(struct inquiry);

	inquiry->job.free = free_inquiry;
	inquiry->client = client;
	inquiry->daemon = daemon;
	inquiry->timer.fire = conclude;
	inquiry->as_tree = as_tree;
	FOR_EACH(source, sources) {
		struct branch *branch = &inquiry->branches[inquiry->count++];

		*branch = (struct branch){ inquiry, { group->instance, *source, group->group } };
		ask(inquiry, &branch->receivers, eid_of_channel(&branch->channel), on_receivers,
		    now);
		if (as_tree && source->family)
			ask(inquiry, &branch->source, eid_of_source(&branch->channel), on_source,
			    now);
	}
	timer_start(&daemon->loop.world.schedule, &inquiry->timer,
		    instant_add(now, inquiry->open_questions
					     ? ATTEMPTS * daemon->config->xtr.request_retry
					     : 0));
	control_start_job(client, &inquiry->job);
}

void command_lookup(struct daemon *daemon, struct control_client *client,
		    const struct channel *channel, struct instant now)
{
	struct address source = channel->source;

	inquire(daemon, client, channel, &(address_list_t){ &source, 1 }, false, now);
}

/* Those that this node knows of; an ETR knows none for an any-source join. */
static address_list_t sources_of(struct daemon *daemon, const struct channel *group)
{
	const struct eid eid = eid_of_channel(group);
	const struct forwarding_entry *
		entry = daemon->gateway ? TABLE_FIND(daemon->gateway->xtr.forwarding.entries, group)
					: NULL,
	       *source;
	address_list_t sources = {};

	if (entry)
		LIST_FOREACH(source, &entry->sources, siblings)
			ARRAY_APPEND(&sources, source->key.source);
	for (struct watch *watch = NULL;
	     daemon->server && (watch = watches_next(&daemon->server->watches, &eid, watch));)
		ARRAY_APPEND(&sources, watch->channel.source);
	if (sources.count)
		sources.count = addresses_normalize(sources.items, sources.count);
	return sources;
}

void command_tree(struct daemon *daemon, struct control_client *client,
		  const struct channel *channel, struct instant now)
{
	address_list_t sources =
		channel_is_any_source(channel) ? sources_of(daemon, channel) : (address_list_t){};

	if (!sources.count)
		ARRAY_APPEND(&sources, channel->source);
	if (sources.count > TREE_SOURCES_MAX)
		control_fail(client, "the group has %u sources, and a tree shows %d; name one",
			     sources.count, TREE_SOURCES_MAX);
	else
		inquire(daemon, client, channel, &sources, true, now);
	ARRAY_CLEAR(&sources);
}
