/* As a root ITR, we read the Join/Prunes of ETRs here. */
#include "overlay_pim/overlay_pim.h"

/* 8059bis §3.2, §4.4. */
static bool is_sound(const struct overlay_pim *overlay_pim, const struct etr_request *request,
		     const struct join_attributes *attributes, struct instant now)
{
	static const struct {
		enum counter counter;
		const char *text;
	} faults[] = {
		[ATTRIBUTE_REPEATED] = { COUNTER_JOIN_REPEATED_ATTRIBUTE, "an attribute twice" },
		[ATTRIBUTE_UNKNOWN_TRANSPORT] = { COUNTER_JOIN_UNKNOWN_TRANSPORT,
						  "an unknown transport" },
		[ATTRIBUTE_UNKNOWN_FAMILY] = { COUNTER_JOIN_UNKNOWN_FAMILY,
					       "a Receiver RLOC of an unknown family" },
		[ATTRIBUTE_WRONG_LENGTH] = { COUNTER_JOIN_WRONG_LENGTH,
					     "an attribute of the wrong length" },
	};
	const enum attribute_fault fault = attributes->transport_fault ?: attributes->rloc_fault;

	if (fault)
		world_complain(overlay_pim_world(overlay_pim), faults[fault].counter, now,
			       "ETR %s gives %s %s", address_text(&request->etr).text,
			       sg_text(&request->sg).text, faults[fault].text);
	return !fault;
}

/*
 * A join with no attribute asks for multicast to the group itself, as in RFC 6831. The result has
 * no family if the attributes contradict each other.
 */
static struct address target_of(const struct pim_entry *entry, const struct address *etr)
{
	const struct address *rloc = &entry->attributes.rloc;

	if (entry->attributes.transport != TRANSPORT_UNICAST)
		return address_is_multicast(rloc) ? *rloc : entry->group;
	return address_is_multicast(rloc) ? (struct address){} : rloc->family ? *rloc : *etr;
}

static enum request_kind kind_of(const struct pim_entry *entry)
{
	if (entry->kind == PIM_SOURCE_ON_SHARED_TREE)
		return entry->join ? REQUEST_RPT_JOIN : REQUEST_RPT_PRUNE;
	return entry->join ? REQUEST_JOIN : REQUEST_PRUNE;
}

static void receive_entries(struct overlay_pim *overlay_pim, const struct address *sender,
			    const struct tunneled *packet, const struct pim_message *message,
			    struct instant now)
{
	struct pim_entries entries = message->entries;
	struct pim_entry entry;

	while (pim_next_entry(&entries, &entry)) {
		const struct etr_request request = {
			.kind = kind_of(&entry),
			.sender = *sender,
			.sg = { .instance = packet->instance,
				.source = entry.kind == PIM_ANY_SOURCE ? (struct address){}
								       : entry.address,
				.group = entry.group },
			.root = entry.address,
			.etr = packet->ip.source,
			.target = target_of(&entry, &packet->ip.source),
			.holdtime = message->holdtime,
			.upstream = message->upstream,
		};

		if (!address_is_routable_group(&entry.group) ||
		    !address_is_unicast(&entry.address) ||
		    (entry.kind != PIM_SOURCE && address_is_ssm_group(&entry.group)))
			world_count(overlay_pim_world(overlay_pim), COUNTER_PIM_IGNORED);
		else if (is_sound(overlay_pim, &request, &entry.attributes, now))
			admission_submit(overlay_pim, &request, now);
	}
}

static bool is_us(const struct overlay_pim *overlay_pim, const struct address *upstream)
{
	return address_list_has(&overlay_pim->xtr->identity.rlocs, upstream);
}

void overlay_pim_receive(struct overlay_pim *overlay_pim, const struct address *sender,
			 const struct tunneled *packet, struct instant now)
{
	/* The inner address alone could be forged from anywhere. */
	const struct address *suspect =
		overlay_pim_listens_to(overlay_pim, packet->instance, sender) ? &packet->ip.source
									      : sender;
	struct world *world = overlay_pim_world(overlay_pim);
	struct pim_message message;
	enum wire_result result;

	if (!overlay_pim_listens_to(overlay_pim, packet->instance, suspect)) {
		world_complain(
			world, COUNTER_JOIN_NOT_ACCEPTED, now,
			"%s sends us PIM joins: to serve it, add it to accept-from in [overlay-pim]",
			address_text(suspect).text);
		return;
	}
	result = pim_decode(&packet->ip, packet->payload, &message);
	if (result && result != WIRE_UNKNOWN_TYPE) {
		world_complain(world, COUNTER_PIM_MALFORMED, now, "bad PIM message from ETR %s: %s",
			       address_text(&packet->ip.source).text, wire_result_text(result));
	} else if (result || message.type != PIM_JOIN_PRUNE ||
		   !address_is_unicast(&packet->ip.source) ||
		   !is_us(overlay_pim, &message.upstream)) {
		world_count(world, COUNTER_PIM_IGNORED);
	} else {
		world_count(world, COUNTER_JOINS_RECEIVED);
		receive_entries(overlay_pim, sender, packet, &message, now);
	}
}
