/*
 * What the daemon itself puts into the tunnel, or takes out:
 * messages for port 4341 (RFC 9300 §5).
 */
#pragma once

#include "wire/ip.h"

#define TUNNEL_PORT 4341

struct tunneled {
	uint32_t instance;
	struct ip_header ip;
	struct reader packet; /* from that header on */
	struct reader payload;
};

/* Only the LISP header. */
void tunnel_encode(struct writer *writer, uint32_t instance);
enum wire_result tunnel_decode(struct reader bytes, struct tunneled *tunneled);
/* False unless it is an ECM with PIM in it, after a UDP header or none (RFC 9301 §5.8). */
bool tunnel_decode_ecm_of_pim(struct reader bytes, struct tunneled *tunneled);
