/*
 * The packets for UDP port 4341 (RFC 9300 §5) that the daemon itself puts into the tunnel, or takes
 * out of it.
 */
#pragma once

#include "wire/ip.h"

#define TUNNEL_PORT 4341

struct tunneled {
	uint32_t instance;
	bool from_rtr; /* The header has the level of an RTR; see extensions.h. */
	struct ip_header ip;
	struct reader packet; /* the inner packet, from its IP header on */
	struct reader payload;
};

/* This writes only the LISP header. */
void tunnel_encode(struct writer *writer, uint32_t instance);
enum wire_result tunnel_decode(struct reader bytes, struct tunneled *tunneled);
/*
 * This fails unless the bytes are an ECM that holds PIM, with or without a UDP header before it
 * (RFC 9301 §5.8).
 */
bool tunnel_decode_ecm_of_pim(struct reader bytes, struct tunneled *tunneled);
