/*
 * These functions check a command's arguments. A failed check has ended the reply with the cause.
 */
#pragma once

#include "commands/context.h"

/*
 * The result is the site link that the request names, or else all site links, and `*instance` is
 * their instance. The result is 0 on failure.
 */
vif_set_t arguments_vifs(const struct ifaces *ifaces, struct control_client *client,
			 const struct control_request *request, uint32_t *instance);

bool arguments_check_sg(struct control_client *client, const struct sg *sg, bool may_be_link_local);

/* This runs a command on the (S,G) that the request names, in the instance of its site links. */
void arguments_run_on_sg(sg_command_fn *run, struct command_context *context,
			 struct control_client *client, const struct control_request *request,
			 struct instant now);
