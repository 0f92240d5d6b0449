/*
 * The prefixes of sources that we have looked up lately. All addresses of such a prefix share one
 * lookup and one rate, so a flood of invented sources costs no more than there are prefixes.
 */
#pragma once

#include "base/table.h"
#include "base/world.h"
#include "etr/sender_observer.h"

struct known_source_prefix {
	struct eid key;
	UT_hash_handle hh;
	struct known_sources *home;
	struct timer timer;
	struct instant busy_until; /* A lookup is on its way until then. */
	/* Refused senders have a rate of their own, so that they do not delay a newcomer. */
	struct rate_limit lookups[2];
	bool is_answered; /* If this is false, the key is one address that is being looked up. */
};

struct known_sources {
	struct world *world;
	struct sender_observer *observer; /* or NULL */
	struct known_source_prefix *table;
	uint16_t with_length[129];
};

void known_sources_clear(struct known_sources *known);

/* The result is the longest prefix around the flow's source, or NULL. */
struct known_source_prefix *known_sources_find(const struct known_sources *known,
					       const struct sg *flow);

/* If the table is full, the oldest prefix gives way. */
struct known_source_prefix *known_sources_obtain(struct known_sources *known, const struct eid *key,
						 struct instant now);

/* This files the answer to a lookup that was made on behalf of the prefix `asked`. */
void known_sources_learn(struct known_sources *known, const struct eid *asked,
			 const struct eid *answered, struct instant now);
