/* The check of `why` on unicast and the machine's firewall. */
#pragma once

#include "commands/why_chain.h"

void check_firewall(struct chain *chain);
