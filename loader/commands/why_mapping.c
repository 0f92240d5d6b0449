#include "commands/why_mapping.h"
#include "forwarding/olists.h"

/*
 * This check comes before that of the links, since without a server's address there may be no RLOC.
 */
void check_names(struct chain *chain)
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

void check_map_server(struct chain *chain)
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

static bool names_us(const struct chain *chain, const struct lookup_request *request)
{
	const struct address *group = underlay_group(chain->xtr->identity.settings);

	FOR_EACH(rloc, &request->rlocs)
		if (address_list_has(&chain->xtr->identity.rlocs, &rloc->address) ||
		    (group && address_equal(group, &rloc->address)))
			return true;
	return false;
}

void check_source(struct chain *chain)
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

void check_registration(struct chain *chain)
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

void check_list(struct chain *chain)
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
