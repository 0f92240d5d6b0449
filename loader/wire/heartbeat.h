/*
 * What the xTRs of one site tell each other, for each prefix that they share. On the wire it is an
 * RLOC probe (RFC 9301 §7.1) with the s bit, which gets no reply:
 *
 *     S bit: a goodbye      A bit: a restart      p bit: has_routers
 *     source EID   the voice in the prefix's family
 *     records      the prefix, the subnets, and the voice in the other family
 */
#pragma once

#include "wire/message.h"

#define STANDING_SUBNETS_MAX 8

/* Where an xTR stands behind a prefix. What it lacks has no family. No padding. */
struct standing {
	struct address querier_addresses[2]; /* the source of its queries and Hellos, or the RP that
				     it is; in the prefix's family, and the other */
	struct prefix subnets[STANDING_SUBNETS_MAX]; /* of the prefix's link, and then of other
							links inside the prefix */
	uint32_t has_routers;			     /* to join sources by */
};

enum heartbeat_kind {
	HEARTBEAT_PLAIN = 0,
	HEARTBEAT_GOODBYE = REQUEST_SOLICIT,
	HEARTBEAT_RESTART = REQUEST_AUTHORITATIVE,
};

struct heartbeat {
	enum heartbeat_kind kind;
	struct eid prefix;
	struct standing standing;
	uint64_t run;
	struct address highest_rloc; /* filled in by decoding */
};

static inline bool message_is_heartbeat(const struct message *message)
{
	return message->type == MAP_REQUEST && message->flags & REQUEST_SOLICITED;
}

void heartbeat_encode(struct writer *writer, const struct heartbeat *heartbeat,
		      const address_list_t *rlocs);
bool heartbeat_decode(const struct message *message, struct heartbeat *heartbeat);
