/*
 * This file describes the RTRs and ETRs that `tree` draws. A Map-Server knows them all, and any
 * other node knows those that its answer names.
 */
#pragma once

#include "commands/json.h"
#include "commands/lookup_request.h"

/* Each node names its parent, which is null for a child of the ITR. */
json_t *tree_nodes_describe(const struct command_context *context, const struct sg *sg,
			    const struct lookup_request *answer);
