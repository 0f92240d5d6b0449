#include "commands/why.h"

#include "commands/why_checks.h"
#include "forwarding/route.h"

struct diagnosis {
	struct control_job job;
	struct control_client *client;
	struct schedule *schedule;
	struct timer timer;
	struct evidence evidence;
};

static void update(struct tally *tally, uint64_t count)
{
	*tally = (struct tally){ .lately = count - MIN(tally->ever, count), .ever = count };
}

static void count_losses(const struct datapath *datapath, struct probed_rloc *probed)
{
	const struct adjacency *adjacency = TABLE_FIND(
		datapath->adjacencies.table, &(struct adjacency_key){ .rloc = probed->rloc });

	update(&probed->lost,
	       adjacency ? adjacency_counters(&datapath->adjacencies, adjacency).lost : 0);
}

static void read_counters(struct evidence *evidence)
{
	const struct datapath *datapath = evidence->context->datapath;
	const bool by_name = TABLE_FIND(datapath->streams.table, &evidence->sg) ||
			     forwarding_vif_of(&datapath->xtr->forwarding, &evidence->sg);
	const struct sg entry = by_name ? evidence->sg : sg_any_source(&evidence->sg);

	evidence->packets_by_name = by_name;
	forwarding_route(&datapath->xtr->forwarding, &evidence->sg, &evidence->route);
	evidence->route.relays = forwarding_relays(&datapath->xtr->forwarding, &evidence->sg);
	update(&evidence->packets, streams_counters(&datapath->streams, &entry).packets);
	for (enum reason reason = 0; reason < REASON_COUNT; reason++)
		update(&evidence->reasons[reason], datapath_reason_count(datapath, reason));
	for (uint32_t i = 0; i < evidence->probed_count; i++)
		count_losses(datapath, &evidence->probed[i]);
}

/*
 * We probe the far ends of this node's tunnels: the receivers if the source is ours, and otherwise
 * the source's site.
 */
static void probe(struct evidence *evidence, const struct lookup_request *answer,
		  struct instant now)
{
	const struct command_context *context = evidence->context;
	const bool is_ours =
		context->xtr && forwarding_vif_of(&context->xtr->forwarding, &evidence->sg);
	const struct eid eid = eid_of_source(&evidence->sg);

	if (!context->xtr || is_ours != (answer == &evidence->receivers))
		return;
	FOR_EACH(rloc, &answer->rlocs) {
		struct probed_rloc *probed = &evidence->probed[evidence->probed_count];

		if (evidence->probed_count == PROBED_RLOCS_MAX || rloc->rank ||
		    !address_is_unicast(&rloc->address) ||
		    address_list_has(&context->xtr->identity.rlocs, &rloc->address))
			continue;
		evidence->probed_count++;
		probed->rloc = rloc->address;
		count_losses(context->datapath, probed);
		lookup_request_probe(&probed->control_port, evidence->context, &eid, &probed->rloc,
				     LOOKUP_PROBE, now);
		lookup_request_probe(&probed->data_port, evidence->context, &eid, &probed->rloc,
				     LOOKUP_TUNNELED_PROBE, now);
	}
}

static void on_receivers(struct lookup_request *request, struct instant now)
{
	probe(container_of(request, struct evidence, receivers), request, now);
}

static void on_source(struct lookup_request *request, struct instant now)
{
	probe(container_of(request, struct evidence, source), request, now);
}

static void conclude(struct timer *timer, UNUSED struct instant now)
{
	struct diagnosis *diagnosis = container_of(timer, struct diagnosis, timer);

	if (diagnosis->evidence.context->xtr)
		read_counters(&diagnosis->evidence);
	why_run_checks(&diagnosis->evidence, diagnosis->client);
	control_finish(diagnosis->client);
}

static void free_diagnosis(struct control_job *job)
{
	struct diagnosis *diagnosis = container_of(job, struct diagnosis, job);
	struct evidence *evidence = &diagnosis->evidence;

	lookup_request_clear(&evidence->receivers);
	lookup_request_clear(&evidence->source);
	for (uint32_t i = 0; i < evidence->probed_count; i++) {
		lookup_request_clear(&evidence->probed[i].control_port);
		lookup_request_clear(&evidence->probed[i].data_port);
	}
	timer_stop(diagnosis->schedule, &diagnosis->timer);
	free(diagnosis);
}

static uint32_t nearest_vif(struct datapath *datapath, const struct address *source)
{
	const struct iface *iface;
	struct kernel_route route;

	if (route_get(&datapath->netlink, source, &(struct address){}, 0, &route))
		return 0;
	iface = ifaces_find(&datapath->ifaces, route.ifindex);
	return iface && !iface->core ? iface->vif : 0;
}

void command_why(struct command_context *context, struct control_client *client,
		 const struct sg *sg, struct instant now)
{
	const struct eid stream = eid_of_sg(sg), source = eid_of_source(sg);
	struct diagnosis *diagnosis;
	struct evidence *evidence;

	if (sg_is_any_source(sg)) {
		control_fail(client, "name one source, even for an any-source group");
		return;
	}
	diagnosis = NEW(struct diagnosis);
	*diagnosis = (struct diagnosis){ .job = { .free = free_diagnosis },
					 .client = client,
					 .schedule = &context->world->schedule,
					 .timer = { .fire = conclude },
					 .evidence = { .context = context, .sg = *sg } };
	evidence = &diagnosis->evidence;
	if (context->xtr) {
		struct pim *pim = context->pim;

		evidence->nearest_vif = nearest_vif(context->datapath, &sg->source);
		evidence->rpf_route = pim->ops->route(pim, &sg->source);
		read_counters(evidence);
	}
	lookup_request_send(&evidence->receivers, context, &stream, on_receivers, now);
	lookup_request_send(&evidence->source, context, &source, on_source, now);
	/* We wait long enough for each lookup request to be sent twice. */
	timer_start(
		diagnosis->schedule, &diagnosis->timer,
		instant_add(now, !evidence->receivers.answered || !evidence->source.answered
					 ? MAX(context->config->xtr.request_retry, SECOND) / 4 * 5
					 : 0));
	control_start_job(client, &diagnosis->job);
}
