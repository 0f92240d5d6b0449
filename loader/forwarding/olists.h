/*
 * These functions work out which site links get a stream's packets. The sets are the olists of
 * RFC 7761 §4.1.5, and each of the three sets is a subset of the set before it.
 */
#pragma once

#include "forwarding/forwarding.h"

/* These links want the source, by name or as any source. */
vif_set_t forwarding_interested_links(const struct forwarding *table, const struct sg *sg);

/* These interested links are ours to serve, unless we have lost an assert on them. */
vif_set_t forwarding_contested_links(const struct forwarding *table, const struct sg *sg);

/* These are the links that we do serve. */
vif_set_t forwarding_links(const struct forwarding *table, const struct sg *sg);

/* This says whether we must ask for exactly this stream, on behalf of a link or an ETR. */
bool forwarding_asks_for(const struct forwarding *table, const struct sg *sg);

/* This says whether we ask for the stream by Map-Register, rather than by PIM or not at all. */
bool forwarding_registers(const struct forwarding *table, const struct sg *sg);
