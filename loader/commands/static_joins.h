/* `join` and `leave` add and remove static receivers. */
#pragma once

#include "commands/context.h"

command_fn command_join, command_leave;
