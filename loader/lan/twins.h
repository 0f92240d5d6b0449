/*
 * Our twins are the other xTRs of our site (8378bis §6), which have registered one of our prefixes
 * too. The Map-Server names them, and each sends the others a heartbeat (wire/heartbeat.h) while
 * the prefix's link is up.
 */
#pragma once

#include "lan/state.h"

/* Twins wait this long for an xTR that has said that it is restarting. */
#define TWIN_RESTART_TIME (15 * SECOND)

void twins_init(struct twins *twins, struct resolver *resolver, const struct twins_ops *ops);
/*
 * This says goodbye for each prefix that is down or no longer in the list. It returns true if any
 * presence in the list is new or has changed.
 */
bool twins_set_presence(struct twins *twins, const presence_list_t *presence, struct instant now);
void twins_announce_restart(const struct twins *twins);
/* Call this when the Map-Server may know more twins than it did. */
void twins_look_again(struct twins *twins, struct instant now);
void twins_receive(struct twins *twins, const struct message *message, const struct address *sender,
		   struct instant now);
