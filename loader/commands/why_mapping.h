/* The checks of `why` for the Map-Server, and for what is registered there. */
#pragma once

#include "commands/why_chain.h"

void check_names(struct chain *chain);
void check_map_server(struct chain *chain);
void check_source(struct chain *chain);
void check_registration(struct chain *chain);
void check_list(struct chain *chain);
