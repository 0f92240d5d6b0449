/* The checks that PIM across the overlay adds to `why`. */
#pragma once

#include "commands/why_chain.h"

void check_root(struct chain *chain);
void check_joins(struct chain *chain);
