/* The checks of `why` for our own links, and for the sources and members on them. */
#pragma once

#include "commands/why_chain.h"

void check_links(struct chain *chain);
void check_prefix(struct chain *chain);
void check_querier(struct chain *chain);
void check_membership(struct chain *chain);
