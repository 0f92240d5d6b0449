#include "commands/why.h"

#include "commands/dispatch.h"

struct investigation {
	struct control_job job;
	struct control_client *client;
	struct schedule *schedule;
	struct timer timer;
	struct evidence evidence;
};

static void update(struct tally *tally, uint64_t count)
{
	*tally = (struct tally){ count - MIN(tally->ever, count), count };
}

static void count_losses(const struct datapath *datapath, struct probed_rloc *probed)
{
	const struct output *output =
		TABLE_FIND(datapath->outputs.table, &(struct output_key){ probed->rloc });

	update(&probed->lost, output ? output_counters(&datapath->outputs, output).lost : 0);
}

static void read_counters(struct evidence *evidence)
{
	const struct datapath *datapath = &evidence->daemon->gateway->datapath;
	const bool by_name = TABLE_FIND(datapath->streams.table, &evidence->channel) ||
			     forwarding_site_of(&datapath->xtr->forwarding, &evidence->channel);
	const struct channel entry =
		by_name ? evidence->channel : channel_any_source(&evidence->channel);

	evidence->packets_by_name = by_name;
	forwarding_route(&datapath->xtr->forwarding, &evidence->channel, &evidence->route);
	evidence->route.relays = forwarding_relays(&datapath->xtr->forwarding, &evidence->channel);
	update(&evidence->packets, streams_counters(&datapath->streams, &entry).packets);
	for (enum reason reason = 0; reason < REASON_COUNT; reason++)
		update(&evidence->reasons[reason], datapath_reason_count(datapath, reason));
	for (uint32_t i = 0; i < evidence->probed_count; i++)
		count_losses(datapath, &evidence->probed[i]);
}

/* The far ends of this node's tunnels: the receivers of a source of ours, or else its site. */
static void probe(struct evidence *evidence, const struct question *answer, struct instant now)
{
	const struct gateway *gateway = evidence->daemon->gateway;
	const bool is_ours =
		gateway && forwarding_site_of(&gateway->xtr.forwarding, &evidence->channel);
	const struct eid eid = eid_of_source(&evidence->channel);

	if (!gateway || is_ours != (answer == &evidence->receivers))
		return;
	FOR_EACH(rloc, &answer->rlocs) {
		struct probed_rloc *probed = &evidence->probed[evidence->probed_count];

		if (evidence->probed_count == PROBED_RLOCS_MAX || rloc->rank ||
		    !address_is_unicast(&rloc->address) ||
		    address_list_has(&gateway->xtr.identity.rlocs, &rloc->address))
			continue;
		evidence->probed_count++;
		probed->rloc = rloc->address;
		count_losses(&gateway->datapath, probed);
		question_probe(&probed->control_port, evidence->daemon, &eid, &probed->rloc,
			       LOOKUP_PROBE, now);
		question_probe(&probed->data_port, evidence->daemon, &eid, &probed->rloc,
			       LOOKUP_TUNNELED_PROBE, now);
	}
}

static void on_receivers(struct question *question, struct instant now)
{
	probe(OWNER_OF(question, struct evidence, receivers), question, now);
}

static void on_source(struct question *question, struct instant now)
{
	probe(OWNER_OF(question, struct evidence, source), question, now);
}

static void conclude(struct timer *timer, UNUSED struct instant now)
{
	struct investigation *investigation = OWNER_OF(timer, struct investigation, timer);

	if (investigation->evidence.daemon->gateway)
		read_counters(&investigation->evidence);
	why_judge(&investigation->evidence, investigation->client);
	control_finish(investigation->client);
}

static void free_investigation(struct control_job *job)
{
	struct investigation *investigation = OWNER_OF(job, struct investigation, job);
	struct evidence *evidence = &investigation->evidence;

	question_clear(&evidence->receivers);
	question_clear(&evidence->source);
	for (uint32_t i = 0; i < evidence->probed_count; i++) {
		question_clear(&evidence->probed[i].control_port);
		question_clear(&evidence->probed[i].data_port);
	}
	timer_stop(investigation->schedule, &investigation->timer);
	free(investigation);
}

static uint32_t nearest_site(struct datapath *datapath, const struct address *source)
{
	const struct port *port;
	struct kernel_route route;

	if (route_get(&datapath->netlink, source, &(struct address){}, 0, &route))
		return 0;
	port = ports_find(&datapath->ports, route.ifindex);
	return port && !port->core ? port->site : 0;
}

void command_why(struct daemon *daemon, struct control_client *client,
		 const struct channel *channel, struct instant now)
{
	const struct eid stream = eid_of_channel(channel), source = eid_of_source(channel);
	struct investigation *investigation;
	struct evidence *evidence;

	if (channel_is_any_source(channel)) {
		control_fail(client, "name one source, even for an any-source group");
		return;
	}
	investigation = NEW(struct investigation);
	*investigation = (struct investigation){ { .free = free_investigation },
						 client,
						 &daemon->loop.world.schedule,
						 { conclude },
						 { daemon, *channel } };
	evidence = &investigation->evidence;
	if (daemon->gateway) {
		struct pim *pim = &daemon->gateway->roles.pim;

		evidence->nearest_site = nearest_site(&daemon->gateway->datapath, &channel->source);
		evidence->way_to_source = pim->ops->route(pim, &channel->source);
		read_counters(evidence);
	}
	question_ask(&evidence->receivers, daemon, &stream, on_receivers, now);
	question_ask(&evidence->source, daemon, &source, on_source, now);
	/* Long enough for each question to be asked twice. */
	timer_start(
		investigation->schedule, &investigation->timer,
		instant_add(now, !evidence->receivers.answered || !evidence->source.answered
					 ? MAX(daemon->config->xtr.request_retry, SECOND) / 4 * 5
					 : 0));
	control_start_job(client, &investigation->job);
}
