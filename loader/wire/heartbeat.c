#include "wire/heartbeat.h"

void heartbeat_encode(struct writer *writer, const struct heartbeat *heartbeat,
		      const address_list_t *rlocs)
{
	const struct lan_attachment *attachment = &heartbeat->attachment;
	const uint32_t instance = heartbeat->prefix.instance;
	struct eid eids[ATTACHMENT_SUBNETS_MAX + 2] = { heartbeat->prefix };
	uint32_t count = 1;

	for (size_t i = 0; i < ATTACHMENT_SUBNETS_MAX && attachment->subnets[i].address.family; i++)
		eids[count++] =
			(struct eid){ .instance = instance, .prefix = attachment->subnets[i] };
	if (attachment->querier_addresses[1].family)
		eids[count++] =
			(struct eid){ .instance = instance,
				      .prefix = prefix_of_host(&attachment->querier_addresses[1]) };
	probe_encode(writer, &(struct request){
				     .nonce = heartbeat->run,
				     .itr_rlocs = rlocs,
				     .eids = eids,
				     .eid_count = count,
				     .flags = REQUEST_SOLICITED | heartbeat->kind |
					      (attachment->has_routers ? REQUEST_FROM_PROXY : 0U),
				     .source = attachment->querier_addresses[0] });
}

bool heartbeat_decode(const struct message *message, struct heartbeat *heartbeat)
{
	struct lan_attachment *attachment = &heartbeat->attachment;
	struct reader records = message->records;
	struct record record;
	size_t subnets = 0;

	if (!message_next_record(message, &records, &record))
		return false;
	*heartbeat = (struct heartbeat){
		.kind = message->flags & HEARTBEAT_GOODBYE ?: message->flags & HEARTBEAT_RESTART,
		.prefix = record.eid,
		.attachment = { .querier_addresses = { message->source_eid },
				.has_routers = (message->flags & REQUEST_FROM_PROXY) != 0 },
		.run = message->nonce,
	};
	while (message_next_record(message, &records, &record)) {
		if (record.eid.prefix.address.family != heartbeat->prefix.prefix.address.family)
			attachment->querier_addresses[1] = record.eid.prefix.address;
		else if (subnets < ATTACHMENT_SUBNETS_MAX)
			attachment->subnets[subnets++] = record.eid.prefix;
	}
	for (uint32_t i = 0; i < message->itr_rloc_count; i++)
		if (address_compare(&message->itr_rlocs[i], &heartbeat->highest_rloc) > 0)
			heartbeat->highest_rloc = message->itr_rlocs[i];
	return true;
}
