/* One stream through RTRs, in the simulated network. ETR N is 192.0.2.1N, and RTR N 192.0.2.2N. */
#pragma once

#include "tests/support/network.h"

#define S "10.1.0.2"
#define G "232.1.1.1"
#define ITR (&network.nodes[1])
#define RTR(n) (&network.nodes[20 + (n)])

struct node *start_rtr(uint32_t number, uint32_t level, const char *more);

/*
 * This starts the draft's Figure 2: RTRs 1 and 2 at level 0, RTRs 3 and 4 at level 1, and three
 * ETRs that have joined.
 */
void start_figure_2(const char *mapping);
