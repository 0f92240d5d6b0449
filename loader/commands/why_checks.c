#include "commands/why_checks.h"
#include "commands/json.h"
#include "commands/why_firewall.h"
#include "commands/why_links.h"
#include "commands/why_mapping.h"
#include "commands/why_overlay_pim.h"
#include "commands/why_site.h"
#include "commands/why_traffic.h"
#include "forwarding/olists.h"

/* A step is one named check. A check that does not apply leaves the detail empty. */
struct step {
	const char *name;
	void (*check)(struct chain *chain);
};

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
