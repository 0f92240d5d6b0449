/* The checks of `why` for a site with PIM routers, or with several xTRs. */
#pragma once

#include "commands/why_chain.h"

void check_replicator(struct chain *chain);
void check_upstream(struct chain *chain);
void check_neighbors(struct chain *chain);
void check_deliverer(struct chain *chain);
