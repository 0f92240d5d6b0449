#include "commands/why_traffic.h"
#include "datapath/reasons.h"

void check_next_hops(struct chain *chain)
{
	FOR_EACH(rloc, &chain->evidence->receivers.rlocs) {
		const struct adjacency *adjacency =
			TABLE_FIND(chain->context->datapath->adjacencies.table,
				   &(struct adjacency_key){ .rloc = rloc->address });

		if (adjacency && adjacency->egress.state == ADJACENCY_NO_ROUTE)
			chain_report(chain, "add a route to it, from an address of its family",
				     "there is no route to RLOC %s",
				     address_text(&rloc->address).text);
		else if (adjacency && (adjacency->egress.state == ADJACENCY_NO_NEIGHBOUR ||
				       adjacency->egress.state == ADJACENCY_RESOLVING))
			chain_report(chain, "check that this machine is up, and on our link",
				     "the next hop %s, for RLOC %s, does not answer ARP or ND",
				     address_text(&adjacency->next_hop.address).text,
				     address_text(&rloc->address).text);
		else if (adjacency)
			chain_report(chain, NULL, "every RLOC has one");
	}
}

/* A sender that the mapping system names is accepted with its first packet. */
void check_acceptance(struct chain *chain)
{
	const struct evidence *evidence = chain->evidence;
	const struct senders *senders = &chain->xtr->senders;
	const struct address *refused = senders_refused_for(senders, &evidence->sg);
	bool any = senders->identity->settings->accepts_registered || !evidence->source.rlocs.count;

	FOR_EACH(rloc, &evidence->source.rlocs)
		any |= senders_accept(senders, &rloc->address, &evidence->sg);
	if (!any)
		chain_report(chain,
			     "add it to accept-from in [xtr], or remove accept-registered = no",
			     "we do not accept packets from the source's RLOC %s",
			     address_text(&evidence->source.rlocs.items->address).text);
	else if (refused && !evidence->packets.lately)
		chain_report(
			chain,
			"if that node is yours, have it register the source with that address as its RLOC, or add it to accept-from in [xtr]",
			"we drop the stream, as it comes from %s, which no Map-Server names for %s",
			address_text(refused).text, SOURCE);
}

/* Packets that arrive outrank a probe that does not: our programs run before any local firewall. */
void check_tunnels(struct chain *chain)
{
	const struct evidence *evidence = chain->evidence;

	for (const struct probed_rloc *probed = evidence->probed;
	     probed < evidence->probed + evidence->probed_count; probed++) {
		const struct text rloc = address_text(&probed->rloc);

		if (probed->data_port.answered)
			chain_report(chain, NULL, "%s by UDP port 4341",
				     evidence->probed_count == 1
					     ? text_format("%s answers", rloc.text).text
					     : "each RLOC probed answers");
		else if (!chain->source_vif && evidence->packets_by_name &&
			 evidence->packets.lately)
			continue;
		else if (probed->control_port.answered)
			chain_report(
				chain,
				"open UDP port 4341 both ways between the two, and check accept-from at both; only lispcast answers there",
				"%s answers on UDP port 4342, but port 4341 is blocked", rloc.text);
		else
			chain_report(
				chain,
				"check that lispcastd runs there, and open UDP ports 4341 and 4342 both ways between the two",
				"%s answers on neither UDP port 4341 nor 4342", rloc.text);
	}
}

void check_packets(struct chain *chain)
{
	const struct tally *packets = &chain->evidence->packets;

	if (packets->lately)
		chain_report(chain, NULL, "%lu came while we watched, and %lu in all",
			     packets->lately, packets->ever);
	else if (packets->ever)
		chain_report(chain, NULL, "none came while we watched, but %lu before",
			     packets->ever);
	else if (chain->source_vif)
		chain_report(
			chain,
			"start the sender, and see that it sends on the link that leads here, from that address",
			"no packet of %s for %s has come in on %s", SOURCE, GROUP,
			iface_name(iface_of(chain, chain->source_vif)));
	else
		chain_report(chain, "run why on the source's gateway",
			     "no packet has come from the core");
}

/*
 * Drops are counted for all streams together, so a reason is to blame only if it explains the loss
 * of all our packets.
 */
static bool explains_all(const struct chain *chain, enum reason reason)
{
	const struct tally *packets = &chain->evidence->packets,
			   *drops = &chain->evidence->reasons[reason];

	/* The two counters are not read at the same instant. */
	return packets->lately ? drops->lately * 10 >= packets->lately * 9
			       : drops->ever >= packets->ever;
}

void check_ttl(struct chain *chain)
{
	if (explains_all(chain, REASON_TTL_EXPIRED))
		chain_report(
			chain,
			"raise the sender's TTL to 3 or more, or set ttl = keep in the [interface] at both ends",
			"the packets' TTL runs out here");
	else
		chain_report(chain, NULL, "it does not run out here");
}

void check_levels(struct chain *chain)
{
	if (chain->evidence->reasons[REASON_LEVEL_LOOP].lately)
		chain_report(chain, "give level in [rtr] here the value that is registered for us",
			     "packets come from an RTR whose level is not below ours");
}

void check_mtu(struct chain *chain)
{
	const struct tally *reasons = chain->evidence->reasons;

	if (reasons[REASON_UNSPLITTABLE].lately)
		chain_report(chain, "raise the MTU of the links, or core-mtu in [xtr]",
			     "packets are too big, and their headers too long to fragment");
	else if (reasons[REASON_FRAGMENTED].lately)
		chain_report(
			chain, NULL,
			"%lu packets of all streams were fragmented; a larger MTU in the core avoids that",
			reasons[REASON_FRAGMENTED].lately);
	else
		chain_report(chain, NULL, "nothing was too big");
}

void check_drops(struct chain *chain)
{
	static const enum reason overloads[] = { REASON_TRANSMIT_FAILED, REASON_CLONE_FAILED,
						 REASON_DETOUR_FULL, REASON_REWRITE_FAILED };

	for (uint32_t i = 0; i < chain->evidence->probed_count; i++)
		if (chain->source_vif && chain->evidence->probed[i].lost.lately)
			chain_report(
				chain,
				"lower the rate, or give the core link a larger ring or queue; see show rlocs",
				"the link refuses copies for %s",
				address_text(&chain->evidence->probed[i].rloc).text);
	if (chain->source_vif && !address_is_routable_group(&chain->evidence->sg.group) &&
	    chain->evidence->reasons[REASON_LINK_LOCAL_LIMITED].lately)
		chain_report(chain, "use a routable group, or raise link-local-rate in [host]",
			     "this machine sends more link-local packets than the limit allows");
	for (size_t i = 0; i < LENGTH_OF(overloads); i++)
		if (chain->evidence->reasons[overloads[i]].lately)
			chain_report(
				chain,
				"lower the rate, or give the links larger rings or queues; see show counters",
				"this node loses packets, as %s: %s",
				reason_infos[overloads[i]].name,
				reason_infos[overloads[i]].meaning);
	chain_report(chain, NULL, "none for lack of room");
}
