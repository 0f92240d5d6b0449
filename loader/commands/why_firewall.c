#include "commands/why_firewall.h"

/* The firewall does not affect the stream, so a finding is a warning and the chain goes on. */
void check_firewall(struct chain *chain)
{
	const struct filtered *filtered = &chain->context->datapath->filtered;
	const struct firewall_finding finding = filtered_examine(filtered);

	if (finding.cure) {
		chain_report(chain, NULL, "%s; %s", finding.detail, finding.cure);
		chain->warns = true;
	}
}
