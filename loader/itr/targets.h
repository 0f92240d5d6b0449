/* A record's levels, priorities and paths decide which RLOCs we send to (8378bis §6.3, §8). */
#pragma once

#include "base/rloc_set.h"
#include "wire/record.h"
#include "xtr_common/identity.h"

/*
 * The caller owns a reference to the result. `relays` says that we are an RTR for the stream, and
 * not its ITR.
 */
struct rloc_set *targets_of(const struct record *record, enum dialect dialect,
			    const struct identity *identity, bool relays, struct rloc_sets *sets);
/* This says whether a union with any other list for the stream could reach an ETR twice. */
bool targets_are_exclusive(const struct record *record);
