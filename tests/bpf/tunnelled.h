/* Packets that come out of the tunnel from 192.0.2.2, each given in hex from its IP header on. */
#pragma once

#include "tests/bpf/harness.h"

/* This adds a packet to a frame, and mends the packet's checksum if it is IPv4. */
struct bytes append_packet(struct bytes frame, struct bytes packet);
struct bytes in_tunnel(const char *packet);
void assert_kept_in_the_tunnel(const char *packet);
