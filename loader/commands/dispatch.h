/* The commands that have files of their own. Each ends the reply, or starts a job that will. */
#pragma once

#include "commands/listing.h"

typedef void sg_command_fn(struct daemon *daemon, struct control_client *client,
			   const struct sg *sg, struct instant now);

sg_command_fn command_lookup, command_tree, command_why;

void command_peers(struct daemon *daemon, struct control_client *client, uint32_t instance,
		   struct instant now);
