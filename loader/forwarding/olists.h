/*
 * Which site links get a stream's packets. These sets are the olists of RFC 7761 §4.1.5, and each
 * of the first three is a subset of the one before.
 */
#pragma once

#include "forwarding/forwarding.h"

/* These links want the source, by name or as any source. */
vif_set_t forwarding_interested_links(const struct forwarding *table, const struct sg *sg);

/* Those that are ours to serve, but for asserts. */
vif_set_t forwarding_contested_links(const struct forwarding *table, const struct sg *sg);

/* Those that we do serve. */
vif_set_t forwarding_links(const struct forwarding *table, const struct sg *sg);

/* Whether we serve any, or an ETR, for the sake of exactly this stream, and so must ask for it. */
bool forwarding_asks_for(const struct forwarding *table, const struct sg *sg);

/* The same, unless PIM does the asking. */
bool forwarding_registers(const struct forwarding *table, const struct sg *sg);
