/* The checks of `why` for a stream's packets, and for their way through the core. */
#pragma once

#include "commands/why_chain.h"

void check_next_hops(struct chain *chain);
void check_acceptance(struct chain *chain);
void check_tunnels(struct chain *chain);
void check_packets(struct chain *chain);
void check_ttl(struct chain *chain);
void check_levels(struct chain *chain);
void check_mtu(struct chain *chain);
void check_drops(struct chain *chain);
