/* What the judges of `why` share. */
#pragma once

#include "commands/why.h"
#include "pim/link.h"
#include "pim/tree.h"

#define SENTENCE_MAX 320

struct chain {
	const struct evidence *evidence;
	const struct gateway *gateway;
	const struct xtr *xtr;
	struct control_client *client;
	uint32_t source_site; /* 0 unless the source is, or should be, ours */
	site_set_t members;
	const char *cure; /* set by a link that is broken */
	bool goes_on_elsewhere;
	char detail[SENTENCE_MAX];
};

#define SOURCE address_text(&chain->evidence->channel.source).text
#define GROUP address_text(&chain->evidence->channel.group).text

/* A cure of NULL says that the link holds. */
PRINTF_LIKE(3) void chain_find(struct chain *chain, const char *cure, const char *format, ...);

static inline const struct port *port_of(const struct chain *chain, uint32_t site)
{
	return &chain->gateway->datapath.ports.ports[site - 1];
}

/* In why_site.c. */
void judge_replicator(struct chain *chain);
void judge_upstream(struct chain *chain);
void judge_neighbors(struct chain *chain);
void judge_deliverer(struct chain *chain);

/* In why_overlay.c. */
void judge_root(struct chain *chain);
void judge_joins(struct chain *chain);
