/*
 * The checks of `why` form a chain, which ends at the first check that fails. All the checks share
 * this state.
 */
#pragma once

#include "commands/why_evidence.h"
#include "pim/link.h"
#include "pim/tree.h"

#define SENTENCE_MAX 400

struct chain {
	const struct evidence *evidence;
	const struct command_context *context;
	const struct xtr *xtr;
	struct control_client *client;
	uint32_t source_vif; /* 0 unless the source is, or should be, ours */
	vif_set_t members;
	const char *cure; /* NULL until a check fails */
	bool warns;	  /* the present check has found a fault that does not break the stream */
	bool goes_on_elsewhere;
	char detail[SENTENCE_MAX];
};

#define SOURCE address_text(&chain->evidence->sg.source).text
#define GROUP address_text(&chain->evidence->sg.group).text

/*
 * This records a check's finding, unless a failure is recorded already. A cure of NULL says that
 * the check has passed.
 */
PRINTF_LIKE(3) void chain_report(struct chain *chain, const char *cure, const char *format, ...);

static inline const struct iface *iface_of(const struct chain *chain, uint32_t vif)
{
	return &chain->context->datapath->ifaces.ifaces[vif - 1];
}
