#include "commands/why_links.h"
#include "forwarding/olists.h"

/*
 * Only the links of the source and the members matter among the site links. If we know of neither,
 * a receiver could be on any link.
 */
void check_links(struct chain *chain)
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

void check_prefix(struct chain *chain)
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

void check_querier(struct chain *chain)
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

void check_membership(struct chain *chain)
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
