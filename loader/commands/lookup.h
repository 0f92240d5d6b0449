/* `lookup` and `tree` show what the mapping system says of some streams. */
#pragma once

#include "commands/context.h"

sg_command_fn command_lookup, command_tree;
