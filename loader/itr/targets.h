/* Whom a record tells us to send to: levels, priorities and paths (8378bis §6.3, §8). */
#pragma once

#include "base/rloc_set.h"
#include "wire/record.h"
#include "xtr_common/identity.h"

/* The caller owns a reference. `relays` says that we are an RTR for the stream, and not its ITR. */
struct rloc_set *targets_of(const struct record *record, enum dialect dialect,
			    const struct identity *identity, bool relays, struct rloc_sets *sets);
/* Whether a union with any other list for the stream could reach an ETR twice. */
bool targets_are_exclusive(const struct record *record);
