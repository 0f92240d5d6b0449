/*
 * An MTU probe is an RLOC probe (RFC 9301 §7.1) in an IP packet of a chosen length that must not be
 * fragmented. Zeros after its record make up the length.
 */
#pragma once

#include "wire/icmp.h"

#define MTU_PROBE_LENGTH_MAX 15000

/* Packets that agree in these fields take the same way through the core. */
struct outer_flow {
	struct address source;
	struct address rloc;
	uint16_t source_port;
	uint8_t ttl;
};

struct mtu_probe {
	struct outer_flow flow;
	/* The probe is a data packet of the flow. Otherwise it goes between the control ports. */
	bool tunneled;
	uint32_t length;
	/* Bits 16 to 55 also go into the first 28 bytes, which are all that some routers quote. */
	uint64_t nonce;
};

/* This writes the whole IP packet. */
void mtu_probe_encode(struct writer *writer, const struct mtu_probe *probe);

/* This says whether the report's sender must have seen the probe. */
bool mtu_probe_is_quoted(const struct mtu_probe *probe, const struct too_big *report);
