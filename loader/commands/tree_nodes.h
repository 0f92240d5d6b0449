/*
 * The RTRs and ETRs that `tree` draws:
 * all on a Map-Server, and elsewhere those that its answer names.
 */
#pragma once

#include "commands/json.h"
#include "commands/lookup_request.h"

/* Each has its parent, which is null below the ITR. */
json_t *tree_nodes_describe(const struct command_context *context, const struct sg *sg,
			    const struct lookup_request *answer);
