#include "commands/why_checks.h"
#include "commands/json.h"
#include "commands/why_firewall.h"
#include "commands/why_overlay_pim.h"
#include "commands/why_site.h"
#include "datapath/reasons.h"
#include "forwarding/olists.h"

/* A step is one named check. A check that does not apply leaves the detail empty. */
struct step {
	const char *name;
	void (*check)(struct chain *chain);
};

/*
 * This check comes before that of the links, since without a server's address there may be no RLOC.
 */
static void check_names(struct chain *chain)
{
	const struct command_context *context = chain->evidence->context;
	const struct config *config = context->config;
	const struct address *awaited = any_server_has_address(&config->xtr)
						? config_awaited_resolver(config)
						: &config->xtr.servers.items->address;
	const struct name_entry *failed = config_name_failure(config, context->names, awaited);

	if (awaited)
		chain_report(chain, "check its spelling, and DNS or /etc/hosts",
			     "the name %s does not resolve: %s",
			     config_peer_text(config, awaited).text,
			     failed ? failed->failure.text : "the resolver has not answered yet");
}

/*
 * Only the links of the source and the members matter among the site links. If we know of neither,
 * a receiver could be on any link.
 */
static void check_links(struct chain *chain)
{
	const vif_set_t wanted = chain->members | vif_bit(chain->source_vif);

	FOR_EACH_IFACE(iface, &chain->context->datapath->ifaces) {
		if (iface->vif ? wanted && !(wanted & vif_bit(iface->vif))
			       : !iface->settings && !iface->link.ifindex)
			continue;
		if (!iface->link.ifindex)
			chain_report(chain, "create it, or correct the name in its [interface]",
				     "there is no link %s", iface_name(iface));
		else if (!iface->link.running)
			chain_report(chain, "bring it up, and check its cable or its peer",
				     "%s is down", iface_name(iface));
		else if (!iface->attached)
			chain_report(chain, "see show interfaces", "%s is not served: %s",
				     iface_name(iface), iface->reason.text);
	}
	if (!chain->xtr->identity.rlocs.count)
		chain_report(
			chain,
			"add a route to the Map-Server, or set rloc in [node] to an address of ours",
			"we have no RLOC");
	else
		chain_report(chain, NULL, "the links are up, and our RLOC is %s",
			     address_text(chain->xtr->identity.rlocs.items).text);
}

static void check_map_server(struct chain *chain)
{
	const struct server_settings *server = chain->xtr->identity.settings->servers.items;
	struct text first;

	/* check_names() has made sure that some Map-Server has an address. */
	while (!server->address.family)
		server++;
	first = address_text(&server->address);
	if (!chain->evidence->receivers.answered && !chain->evidence->source.answered)
		chain_report(
			chain,
			"check that lispcastd runs there as a map-server, and open UDP port 4342 both ways",
			"Map-Server %s does not answer", first.text);
	else if (!xtr_has_answering_server(chain->xtr))
		chain_report(
			chain,
			"give [map-server] here the key, key-id and auth of our [site] there",
			"Map-Server %s answers lookups but ignores our registrations: the key is wrong",
			first.text);
	else
		chain_report(chain, NULL, "it answers, and accepts our key");
}

static void check_prefix(struct chain *chain)
{
	if (forwarding_vif_of(&chain->xtr->forwarding, &chain->evidence->sg))
		chain_report(chain, NULL, "%s is behind %s", SOURCE,
			     iface_name(iface_of(chain, chain->source_vif)));
	else if (forwarding_range_of(&chain->xtr->forwarding, &chain->evidence->sg, 0))
		chain_report(chain, "start the sender",
			     "%s is in dynamic-sources, and has not been heard", SOURCE);
	else if (iface_is_transparent(iface_of(chain, chain->source_vif)))
		chain_report(chain, "let the sender bind to an address of that link, or to none",
			     "%s is not an address of %s", SOURCE,
			     iface_name(iface_of(chain, chain->source_vif)));
	else if (iface_is_host(iface_of(chain, chain->source_vif)))
		chain_report(chain, "let the sender bind to an address of [host], or to none",
			     "%s is outside the prefix of " HOST_DEVICE, SOURCE);
	else
		chain_report(
			chain,
			"add it to eid-prefix in that [interface], and in our [site] on the Map-Server",
			"%s is outside the eid-prefix of %s", SOURCE,
			iface_name(iface_of(chain, chain->source_vif)));
}

static bool names_us(const struct chain *chain, const struct lookup_request *request)
{
	const struct address *group = underlay_group(chain->xtr->identity.settings);

	FOR_EACH(rloc, &request->rlocs)
		if (address_list_has(&chain->xtr->identity.rlocs, &rloc->address) ||
		    (group && address_equal(group, &rloc->address)))
			return true;
	return false;
}

static void check_source(struct chain *chain)
{
	const struct lookup_request *source = &chain->evidence->source;
	const struct join *join =
		chain->context->xtr ? joiner_find(chain->context->overlay_pim, &chain->evidence->sg)
				    : NULL;

	if (join && join->root->is_border)
		return;
	if (chain->source_vif && !names_us(chain, source))
		chain_report(
			chain,
			"add it to eid-prefix in our [site] on the Map-Server, and check its rlocs and instance-id",
			source->rlocs.count ? "another site has registered a longer prefix for %s"
					    : "the Map-Server refuses the prefix of %s",
			SOURCE);
	else if (!source->rlocs.count)
		chain_report(
			chain,
			"run why on the source's gateway: its eid-prefix, and its [site], must cover the source",
			"no site has registered a prefix for %s", SOURCE);
	else
		chain_report(chain, NULL, "%s is registered by %s", eid_text(&source->about).text,
			     address_text(&source->rlocs.items->address).text);
}

static void check_querier(struct chain *chain)
{
	const enum family family = chain->evidence->sg.group.family;

	FOR_EACH_IFACE(iface, &chain->context->datapath->ifaces) {
		const struct router *router = iface->vif
						      ? &chain->context->site_links[iface->vif - 1]
								 .routers[family - FAMILY_IPV4]
								 .router
						      : NULL;

		if (!router || iface_is_transparent(iface) ||
		    (chain->members && !(chain->members & vif_bit(iface->vif))))
			continue;
		if (!router_is_querier(router))
			chain_report(chain, NULL, "%s queries on %s",
				     address_text(&router->other_querier).text, iface_name(iface));
		else if (family == FAMILY_IPV6 && !router->address.family && !chain->members)
			chain_report(chain, "turn IPv6 on for that link",
				     "%s has no link-local address, so we cannot query for members",
				     iface_name(iface));
		else
			chain_report(chain, NULL, "we query on %s", iface_name(iface));
	}
}

static void check_membership(struct chain *chain)
{
	const struct sg *sg = &chain->evidence->sg;
	const struct forwarding_entry *entry = TABLE_FIND(chain->xtr->forwarding.entries, sg);

	if (chain->members)
		chain_report(chain, NULL, "joined on %s",
			     iface_name(iface_of(chain, first_vif(chain->members))));
	else if (entry && entry->blocked)
		chain_report(chain, "lift the receiver's source filter",
			     "the receiver on %s blocks %s",
			     iface_name(iface_of(chain, first_vif(entry->blocked))), SOURCE);
	else if (address_is_ssm_group(&sg->group) &&
		 chain->xtr->identity.world->counters[COUNTER_SSM_WITHOUT_SOURCE])
		chain_report(
			chain,
			"let the receiver name the source, with IGMPv3 or MLDv2; or use a group outside 232/8 and ff3x::/32",
			"nobody has joined %s for %s, and a join of such a group with no source was ignored",
			GROUP, SOURCE);
	else if (chain->context->config->datapath.host.transparent)
		chain_report(
			chain,
			"start the receiver, and see that it joins on that link; or name the link that it uses with interface in [host]",
			"nothing has joined %s for %s on %s", GROUP, SOURCE,
			iface_name(ifaces_host(&chain->context->datapath->ifaces)));
	else if (chain->xtr->forwarding.steering)
		chain_report(
			chain,
			"start the receiver, and see that its router runs PIM-SM, routes to the source by us, and has us as its RP",
			"no host or router here has joined %s for %s", GROUP, SOURCE);
	else
		chain_report(
			chain,
			"start the receiver, and see that it joins on the link that leads here and that no switch drops its report",
			"nobody here has joined %s for %s", GROUP, SOURCE);
}

static void check_registration(struct chain *chain)
{
	if (joiner_find(chain->context->overlay_pim, &chain->evidence->sg))
		return;
	if (names_us(chain, &chain->evidence->receivers))
		chain_report(chain, NULL, "we are on the list");
	else
		chain_report(
			chain,
			"add the group to groups in our [site] on the Map-Server, and check its rlocs, instance-id and max-registrations",
			"the Map-Server refuses our join of %s", GROUP);
}

static void check_list(struct chain *chain)
{
	const struct datapath *datapath = chain->context->datapath;
	const struct stream *stream =
		datapath ? TABLE_FIND(datapath->streams.table, &chain->evidence->sg) : NULL;
	const struct lookup_request *receivers = &chain->evidence->receivers;
	uint32_t etrs = 0, rtrs = 0;

	FOR_EACH(rloc, &receivers->rlocs) {
		etrs += !rloc->rank && !rloc_is_rtr(rloc);
		rtrs += rloc_is_rtr(rloc) &&
			!(datapath &&
			  address_list_has(&chain->xtr->identity.rlocs, &rloc->address));
	}
	if (datapath && !etrs && !rtrs)
		etrs = rloc_set_count(
			forwarding_joined(&chain->xtr->forwarding, &chain->evidence->sg));
	if (stream && stream->queue == &datapath->streams.refused)
		chain_report(
			chain,
			"raise max-streams, max-lists, max-copies or max-rlocs in [xtr]; the log says which",
			"the kernel has no room for this stream");
	else if (rtrs || (etrs && receivers->tree_version))
		chain_report(chain, NULL, "it has %u RTRs and %u ETRs; tree draws it", rtrs, etrs);
	else if (!etrs && !chain->members)
		chain_report(chain, "start a receiver; if one runs, run why on its gateway",
			     "no site has joined %s for %s", GROUP, SOURCE);
	else
		chain_report(chain, NULL, "%u %s joined", etrs,
			     etrs == 1 ? "site has" : "sites have");
}

static void check_next_hops(struct chain *chain)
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
static void check_acceptance(struct chain *chain)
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
static void check_tunnels(struct chain *chain)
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

static void check_packets(struct chain *chain)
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

static void check_ttl(struct chain *chain)
{
	if (explains_all(chain, REASON_TTL_EXPIRED))
		chain_report(
			chain,
			"raise the sender's TTL to 3 or more, or set ttl = keep in the [interface] at both ends",
			"the packets' TTL runs out here");
	else
		chain_report(chain, NULL, "it does not run out here");
}

static void check_levels(struct chain *chain)
{
	if (chain->evidence->reasons[REASON_LEVEL_LOOP].lately)
		chain_report(chain, "give level in [rtr] here the value that is registered for us",
			     "packets come from an RTR whose level is not below ours");
}

static void check_mtu(struct chain *chain)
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

static void check_drops(struct chain *chain)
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

/* clang-format off */
static const struct step at_source[] = {
	{ "firewall", check_firewall }, { "name", check_names },
	{ "link", check_links }, { "map-server", check_map_server }, { "prefix", check_prefix },
	{ "registration", check_source }, { "joins", check_joins }, { "list", check_list },
	{ "designated", check_replicator }, { "pim", check_upstream }, { "next hop", check_next_hops },
	{ "packets", check_packets }, { "ttl", check_ttl }, { "tunnel", check_tunnels },
	{ "mtu", check_mtu }, { "drops", check_drops }, {},
}, at_receiver[] = {
	{ "firewall", check_firewall }, { "name", check_names },
	{ "link", check_links }, { "map-server", check_map_server }, { "querier", check_querier },
	{ "pim", check_neighbors }, { "membership", check_membership },
	{ "designated", check_deliverer }, { "registration", check_registration },
	{ "source", check_source }, { "root", check_root },
	{ "accept-from", check_acceptance }, { "tunnel", check_tunnels },
	{ "packets", check_packets }, { "ttl", check_ttl }, { "mtu", check_mtu },
	{ "drops", check_drops }, {},
}, at_rtr[] = {
	{ "firewall", check_firewall }, { "name", check_names },
	{ "link", check_links }, { "map-server", check_map_server }, { "source", check_source },
	{ "joins", check_joins }, { "root", check_root },
	{ "list", check_list }, { "next hop", check_next_hops }, { "levels", check_levels },
	{ "accept-from", check_acceptance }, { "packets", check_packets }, { "ttl", check_ttl }, { "mtu", check_mtu },
	{ "drops", check_drops }, {},
}, at_server[] = {
	{ "source", check_source }, { "list", check_list }, {},
};
/* clang-format on */

/* A source that nobody has registered is ours if it is routed by a site link, or heard on one. */
static uint32_t find_source_vif(const struct chain *chain)
{
	const struct evidence *evidence = chain->evidence;
	const uint32_t vif = forwarding_vif_of(&chain->xtr->forwarding, &evidence->sg);

	if (vif || evidence->source.rlocs.count)
		return vif;
	FOR_EACH_IFACE(iface, &chain->context->datapath->ifaces)
		if (iface->vif && !evidence->nearest_vif && !chain->members &&
		    evidence->reasons[REASON_FOREIGN_SOURCE].ever)
			return iface->vif;
	return evidence->nearest_vif;
}

static void send_step(const struct chain *chain, const char *name, const char *detail)
{
	control_send_row(chain->client,
			 JSON_ROW({ "step", json_string(name) },
				  { "state", json_string(chain->cure	? "broken"
							 : chain->warns ? "warning"
									: "ok") },
				  { "detail", json_string(detail) },
				  { "cure", chain->cure ? json_string(chain->cure) : NULL }));
}

void why_run_checks(const struct evidence *evidence, struct control_client *client)
{
	struct chain chain = { .evidence = evidence,
			       .context = evidence->context,
			       .client = client };
	const struct step *step = at_server;

	if (chain.context->xtr) {
		chain.xtr = chain.context->xtr;
		chain.members = forwarding_interested_links(&chain.xtr->forwarding, &evidence->sg);
		chain.source_vif = find_source_vif(&chain);
		step = chain.source_vif				  ? at_source
		       : evidence->route.relays && !chain.members ? at_rtr
								  : at_receiver;
	}
	for (; step->name && !chain.cure && !chain.goes_on_elsewhere; step++) {
		*chain.detail = '\0';
		step->check(&chain);
		if (*chain.detail)
			send_step(&chain, step->name, chain.detail);
		chain.warns = false;
	}
	send_step(&chain, "verdict",
		  chain.cure || chain.goes_on_elsewhere ? chain.detail
							: "nothing is broken on this node");
}
