/* The checks of `why`, in their order for a source, a receiver, an RTR and a Map-Server. */
#pragma once

#include "commands/why_evidence.h"

/* This sends a row for each check up to the first that fails, and then the verdict. */
void why_run_checks(const struct evidence *evidence, struct control_client *client);
