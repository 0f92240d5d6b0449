#include "commands/why_overlay_pim.h"

void check_root(struct chain *chain)
{
	const struct join *join = joiner_find(chain->context->overlay_pim, &chain->evidence->sg);

	if (!join)
		return;
	if (!join->upstream.family)
		chain_report(
			chain,
			"register it, with an RLOC of our family and a multicast priority below 255; or set border in [overlay-pim]",
			"%s has no root that we can join",
			address_text(&join->root->key.prefix.address).text);
	else if (!chain->evidence->packets.ever && address_is_multicast(&join->target))
		chain_report(
			chain,
			"run why on the root; if it sends, the core does not bring us that group, so set transport = unicast",
			"we have joined %s by the group %s, and nothing has come",
			address_text(&join->upstream).text, address_text(&join->target).text);
	else
		chain_report(chain, NULL, "we have joined %s, by %s",
			     address_text(&join->upstream).text, address_text(&join->target).text);
}

/* Refusals are counted for all streams together, so they are blamed only if nobody is served. */
void check_joins(struct chain *chain)
{
	static const struct {
		enum counter counter;
		const char *cure;
	} refusals[] = {
		{ COUNTER_JOIN_NOT_ACCEPTED,
		  "add the ETR to accept-from in [overlay-pim]; the log names it" },
		{ COUNTER_JOIN_WRONG_TENANT,
		  "give the ETR a [site] of this instance with the group, or add it to accept-joins-from in [instance]; the log names it" },
		{ COUNTER_JOIN_RLOC_REFUSED,
		  "check receiver-rlocs and underlay-groups in [overlay-pim]" },
		{ COUNTER_JOIN_LIMIT, "raise the limit of [overlay-pim] that the log names" },
	};
	const uint32_t copies =
		rloc_set_count(forwarding_joined(&chain->xtr->forwarding, &chain->evidence->sg));

	if (copies)
		chain_report(chain, NULL, "ETRs have joined by PIM, for %u %s", copies,
			     copies == 1 ? "copy" : "copies");
	for (size_t i = 0;
	     i < LENGTH_OF(refusals) && !copies && !chain->evidence->receivers.rlocs.count; i++)
		if (chain->xtr->identity.world->counters[refusals[i].counter])
			chain_report(chain, refusals[i].cure, "we have refused PIM joins, as %s",
				     counter_infos[refusals[i].counter].name);
}
