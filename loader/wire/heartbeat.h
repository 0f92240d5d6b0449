/* The heartbeat of twins, which is one of the private uses in wire/extensions.h. */
#pragma once

#include "wire/message.h"

/*
 * A heartbeat is what the xTRs of one site tell each other about each prefix that they share. On
 * the wire it is an RLOC probe (RFC 9301 §7.1) with the s bit, and it gets no reply.
 *
 *     S bit        the sender says goodbye
 *     A bit        the sender is restarting
 *     p bit        has_routers
 *     nonce        the sender's run
 *     source EID   its querier address in the prefix's family
 *     records      the prefix, the subnets, and its querier address in the other family
 */
enum heartbeat_kind {
	HEARTBEAT_PLAIN = 0,
	HEARTBEAT_GOODBYE = REQUEST_SOLICIT,
	HEARTBEAT_RESTART = REQUEST_AUTHORITATIVE,
};

#define ATTACHMENT_SUBNETS_MAX 8

/*
 * This says where an xTR stands behind a prefix. An address that the xTR lacks has no family. The
 * structure has no padding.
 */
struct lan_attachment {
	/*
	 * Each address is the source of the xTR's queries and Hellos, or its address as an RP. The
	 * address in the prefix's family is first.
	 */
	struct address querier_addresses[2];
	/*
	 * The subnet of the prefix's link is first, and the subnets of other links inside the
	 * prefix follow.
	 */
	struct prefix subnets[ATTACHMENT_SUBNETS_MAX];
	/* The xTR has PIM neighbours, through which it can join a source. */
	uint32_t has_routers;
};

struct heartbeat {
	enum heartbeat_kind kind;
	struct eid prefix;
	struct lan_attachment attachment;
	uint64_t run;
	struct address highest_rloc; /* decoding fills this in */
};

static inline bool message_is_heartbeat(const struct message *message)
{
	return message->type == MAP_REQUEST && message->flags & REQUEST_SOLICITED;
}

void heartbeat_encode(struct writer *writer, const struct heartbeat *heartbeat,
		      const address_list_t *rlocs);
bool heartbeat_decode(const struct message *message, struct heartbeat *heartbeat);
