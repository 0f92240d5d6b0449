#include "commands/why_site.h"
#include "forwarding/olists.h"
#include "lan/precedence.h"

static const struct pim_link *pim_on(const struct chain *chain, uint32_t vif)
{
	return pim_link_of(chain->context->pim, vif, chain->evidence->sg.group.family);
}

/* The result is the address of the DR or, where PIM is off, of the querier. */
static struct text designated_on(const struct chain *chain, uint32_t vif)
{
	const struct pim_link *link = pim_on(chain, vif);
	const enum family family = chain->evidence->sg.group.family;

	return address_text(link ? &link->dr
				 : &chain->context->site_links[vif - 1]
					    .routers[family - FAMILY_IPV4]
					    .router.other_querier);
}

/* This returns true if a twin has the link because we cannot register. */
static bool check_stand_in(struct chain *chain, uint32_t vif)
{
	const struct twin *twin = vif ? twins_stand_in(chain->context->twins, vif) : NULL;

	if (!twin)
		return false;
	chain_report(chain, NULL, "we cannot register, so the xTR %s serves %s; run why there",
		     address_text(&twin->rloc).text, iface_name(iface_of(chain, vif)));
	chain->goes_on_elsewhere = true;
	return true;
}

void check_replicator(struct chain *chain)
{
	if (!chain->evidence->route.standby || check_stand_in(chain, chain->source_vif))
		return;
	chain_report(
		chain, NULL,
		"another xTR of this site replicates the stream; run why there. show pim names it");
	chain->goes_on_elsewhere = true;
}

static void check_join(struct chain *chain, const struct pim_link *link,
		       const struct pim_route *route)
{
	const struct pim_tree *tree = TABLE_FIND(link->pim->trees, &chain->evidence->sg);

	if (tree && tree->joined.link)
		chain_report(chain, NULL, "we have joined by %s on %s",
			     address_text(&tree->joined.neighbor).text, link->interface.name);
	else if (!link_neighbor(link, &route->next_hop))
		chain_report(
			chain,
			"turn PIM-SM on at that router's end of the link, and let IP protocol 103 in here",
			"%s, the next hop toward %s, is no PIM neighbour on %s",
			address_text(&route->next_hop).text, SOURCE, link->interface.name);
	else if (rp_of(link->pim, &chain->evidence->sg))
		chain_report(chain,
			     "start the sender, and give its router the RP that our [rp] names",
			     "the RP %s has not told us of %s",
			     address_text(rp_of(link->pim, &chain->evidence->sg)).text, SOURCE);
	else
		chain_report(chain, "add an [rp], or let the receiver name the source",
			     "an any-source receiver does not tell us of %s, and %s has no RP",
			     SOURCE, GROUP);
}

void check_upstream(struct chain *chain)
{
	const struct pim_route *route = &chain->evidence->rpf_route;
	const struct pim_link *link = pim_on(chain, route->vif);

	if (route->connected || route->local || (!link && chain->evidence->packets.ever))
		return;
	if (link)
		check_join(chain, link, route);
	else if (route->vif || pim_on(chain, chain->source_vif))
		chain_report(chain,
			     "route to it by the site's router, and set pim = yes on that link",
			     "there is no route to %s by a link with PIM", SOURCE);
}

void check_deliverer(struct chain *chain)
{
	const struct sg *sg = &chain->evidence->sg;
	const uint32_t vif = first_vif(chain->members);
	const struct pim_link *link = pim_on(chain, vif);
	const struct branch *branch = tree_branch(TABLE_FIND(chain->context->pim->trees, sg), link);

	if (forwarding_links(&chain->xtr->forwarding, sg) || check_stand_in(chain, vif))
		return;
	if (branch && branch->assert_state == ASSERT_LOSER)
		chain_report(chain, NULL, "%s has won the assert on %s; run why there",
			     address_text(&branch->winner.address).text, link->interface.name);
	else if (!link || pim_is_twin(link->pim, sg->instance, &link->dr))
		chain_report(chain, NULL, "the xTR %s serves %s; run why there",
			     designated_on(chain, vif).text, iface_name(iface_of(chain, vif)));
	else
		chain_report(
			chain,
			"let it route to the source by us, with us as its RP; or raise dr-priority in our [interface]",
			"%s is the DR on %s, and has not joined through us",
			designated_on(chain, vif).text, link->interface.name);
	chain->goes_on_elsewhere = true;
}

void check_neighbors(struct chain *chain)
{
	FOR_EACH_IFACE(iface, &chain->context->datapath->ifaces) {
		const struct pim_link *link = pim_on(chain, iface->vif);

		if (link && (!chain->members || chain->members & vif_bit(iface->vif)))
			chain_report(chain, NULL, "%s has %u PIM %s, and its DR is %s",
				     link->interface.name, link->neighbor_count,
				     link->neighbor_count == 1 ? "neighbour" : "neighbours",
				     address_text(&link->dr).text);
	}
}
