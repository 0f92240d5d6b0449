/* `why` names the first thing that is broken for a stream on this node, and its cure. */
#pragma once

#include "commands/context.h"

sg_command_fn command_why;
