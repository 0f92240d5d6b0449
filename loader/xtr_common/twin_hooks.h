/* The xTR calls the other xTRs of its site its twins, and reaches lan/ through this interface. */
#pragma once

#include "wire/heartbeat.h"

struct twin_hooks {
	void (*receive_heartbeat)(struct twin_hooks *hooks, const struct message *message,
				  const struct address *sender, struct instant now);
	/* A Map-Server has answered, and may know more twins than it did. */
	void (*look_again)(struct twin_hooks *hooks, struct instant now);
	/*
	 * This returns the RLOCs of the living twins behind a prefix. The caller clears the list.
	 */
	address_list_t (*rlocs_behind)(struct twin_hooks *hooks, const struct eid *prefix);
};
