/* This module keeps the maps of accepted senders equal to the configuration and the permits. */
#pragma once

#include "datapath/programs.h"
#include "etr/senders.h"

#include "maps/senders.h"

struct sender_maps {
	const struct senders *senders;
	const struct programs *programs;
	struct written_right *rights;
	ARRAY(struct prefix_key) allowed; /* what allowed_itrs holds, sorted */
};

void sender_maps_clear(struct sender_maps *maps);

/* Call this at the start, and after any change to the settings or to senders_are_checked(). */
void sender_maps_write_policy(struct sender_maps *maps);

void sender_maps_set_permit(struct sender_maps *maps, const struct permit_key *permit,
			    bool is_granted);
struct instant sender_maps_last_use(const struct sender_maps *maps,
				    const struct permit_key *permit);
void sender_maps_set_known(const struct sender_maps *maps, const struct eid *sources,
			   bool is_known);
void sender_maps_set_refused(const struct sender_maps *maps, const struct address *rloc,
			     bool is_refused);

/*
 * This makes the programs look every sender up again. Call it each second, since only then do they
 * note which permits are in use.
 */
void sender_maps_forget_recent(const struct sender_maps *maps);
